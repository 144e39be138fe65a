"""Draw further points for each of a robot's starred claims that has too few fair ones."""

from collections import Counter
from pathlib import Path

import pandas as pd

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.verdicts import point_rows
from sack.config.resolved import Config
from sack.experiments.records import Row, write_rows
from sack.experiments.studies.sensitivity.joining import read_study_runs
from sack.experiments.studies.sensitivity.layout import TRUE_PLANT, study_of
from sack.experiments.studies.sensitivity.trial import run_point


def run(config: Config, robot: str, first: str, last: str, earlier: list[Path], criteria: Path, table: Path) -> None:
    """Only SACK and the true-plant MPC run. SACK runs at an unfair point too, for the share over all points."""
    study, rows = study_of(config), list[Row]()
    claims = [claim for claim in load_claims(criteria, config) if claim.starred]
    judged = [row for row in point_rows(config, read_study_runs(earlier), claims) if row["fair"] != ""]
    for point in range(int(first), int(last) + 1):
        tried, fair = {row["id"] for row in judged}, Counter(row["id"] for row in judged if row["fair"])
        lacking = [claim for claim in claims if claim.id in tried and fair[claim.id] < study.fair_points]
        if not lacking:
            break
        wanted = {
            name: study.robots[robot].runs[name].model_copy(update={"controllers": ["sack", TRUE_PLANT]})
            for claim in lacking
            for name in claim.experiments
        }
        drawn_for = {"drawn_for": " ".join(claim.id for claim in lacking)}
        new = [row | drawn_for for row in run_point(config, robot, point, wanted)]
        rows, judged = rows + new, judged + point_rows(config, pd.DataFrame(new), claims)
    write_rows(table, rows)
