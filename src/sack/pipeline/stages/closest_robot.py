"""Search one robot's omitted settings for those that come nearest to the paper's numbers."""

import json
from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.studies.sensitivity.closest import search
from sack.storage.files import write_text


def run(config: Config, robot: str, runs: list[Path], found: Path) -> None:
    overlay, candidates = search(config, robot, runs)
    write_text(found, json.dumps({"overlay": overlay, "candidates": candidates}))
