"""Write the forecast errors on one real machine."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.machines.data import load_machine, logs_of
from sack.experiments.studies.machines.study import machine_rows


def run(config: Config, name: str, table: Path) -> None:
    source = logs_of(name)[0]
    rows = machine_rows(load_machine(name, config.machines.logs), config.first_seed)
    credit = {"credit": source.credit, "licence": source.licence}
    write_rows(table, [{"machine": name} | row | credit for row in rows])
