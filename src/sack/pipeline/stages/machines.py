"""Gather the real machines' rows."""

from sack.config.resolved import Config
from sack.experiments.studies.machines.layout import LABELS, machine_file
from sack.storage.files import write_text


def run(config: Config) -> None:
    tables = [machine_file(config, name).read_text(encoding="utf-8").partition("\n") for name in LABELS]
    write_text(config.results / "machines.csv", tables[0][0] + "\n" + "".join(rows for _, _, rows in tables))
