"""Record what the results came from."""

from pathlib import Path

from sack.audit.provenance import write_provenance
from sack.config.resolved import Config
from sack.pipeline.paths import files_in, provenance_file, replayed_logs


def run(config: Config, *inputs: str) -> None:
    folders = [replayed_logs(config), *(platform.training.logs for platform in config.platforms.values())]
    logs = [file for folder in folders for file in files_in(folder)]
    write_provenance(config, provenance_file(config), [*map(Path, inputs), *logs])
