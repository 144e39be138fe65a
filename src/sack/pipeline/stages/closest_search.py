"""Join the robots' searches into the closest reading's config file, and a table of every candidate."""

import json
from pathlib import Path

import yaml

from sack.config.documents import merge
from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.storage.files import write_text
from sack.storage.text import read_text

HEADER = (
    "# The omitted settings that come nearest to the paper's numbers. `./reproduce closest_search` wrote this file.\n"
)


def run(config: Config, searches: list[Path], reading: Path, table: Path) -> None:
    found = [json.loads(read_text(file)) for file in searches]
    overlay = merge(*(each["overlay"] for each in found))
    write_text(reading, HEADER + yaml.safe_dump(overlay, default_flow_style=None, sort_keys=False, width=200))
    write_rows(table, [row for each in found for row in each["candidates"]])
