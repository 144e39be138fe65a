"""Record what the results came from."""

from pathlib import Path

from sack.audit.provenance import write_provenance
from sack.config.resolved import Config
from sack.experiments.origins import committed_logs
from sack.pipeline.paths import files_in, provenance_file, replayed_logs


def run(config: Config, *inputs: str) -> None:
    folders = [replayed_logs(config), *(platform.training.logs for platform in config.platforms.values())]
    logs = [file for folder in folders for file in files_in(folder)]
    logs += [file for platform in config.platforms.values() for file in committed_logs(platform)]
    write_provenance(config, provenance_file(config), [*map(Path, inputs), *logs])
