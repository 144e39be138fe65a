"""Write the time and memory of each stage and target as Markdown, from the benchmark files of a finished run."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from sack.audit import claims
from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.options import job_needs_plus
from sack.figures.registry import ARTIFACTS
from sack.pipeline.paths import benchmark_file
from sack.storage.files import write_text

Costs = dict[str, tuple[float, float]]  # job -> (wall seconds, peak resident megabytes)


def read_costs(config: Config) -> Costs:
    folder = benchmark_file(config, "any").parent
    costs = {}
    for path in sorted(folder.rglob("*.tsv")):
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file, delimiter="\t"):
                memory = 0.0 if row["max_rss"] in ("NA", "-") else float(row["max_rss"])  # Too short to be sampled.
                costs[path.relative_to(folder).with_suffix("").as_posix()] = (float(row["s"]), memory)
    if not costs:
        raise SackError(f"{folder} holds no benchmark file: run the pipeline first")
    return costs


def jobs_behind(config: Config, files: Iterable[Path]) -> set[str]:
    """The jobs that make these result files from nothing."""
    makers = {
        config.rows_file(job): (f"simulate/{job.name}", job.platforms, job_needs_plus(config, job))
        for job in config.jobs()
    }
    makers |= {
        config.timing_file: ("timing", tuple(config.timing_platforms), True),
        config.results / "replay.csv": ("turtlebot_replay", ("turtlebot",), True),
        config.results / "theory" / "theorem1.csv": ("theorems", (), False),
        config.results / "theory" / "margins.csv": ("margins", ("arm",), False),
    }
    jobs = set()
    for job, platforms, needs_plus in (makers[file] for file in files if file in makers):
        stages = ["data", "train_lifted", *["train"] * needs_plus]
        jobs |= {job, "kernels/paper", *["kernels/plus"] * needs_plus}
        jobs |= {f"{stage}/{platform}" for stage in stages for platform in platforms}
    return jobs | ({"bags"} if "turtlebot_replay" in jobs else set())


def table(heading: str, groups: dict[str, set[str]], costs: Costs) -> str:
    """A row for each group of which every job has run."""
    lines = [f"| {heading} | Jobs | Job time (s) | Peak memory of a job (MB) |", "| --- | ---: | ---: | ---: |"]
    for name, jobs in groups.items():
        if jobs and jobs <= costs.keys():
            seconds, memory = zip(*(costs[job] for job in jobs), strict=True)
            lines.append(f"| {name} | {len(jobs)} | {sum(seconds):.0f} | {max(memory):.0f} |")
    return "\n".join(lines)


def run(config: Config, page: Path) -> None:
    current = {f"simulate/{job.name}" for name in config.experiments for job in config.jobs(name)}
    costs = {job: cost for job, cost in read_costs(config).items() if job in current or "simulate/" not in job}

    stages: dict[str, set[str]] = defaultdict(set)
    for job in costs:
        stage, *rest = job.split("/")
        stages[f"simulate `{rest[0]}`" if stage == "simulate" else stage].add(job)
    stages["of these, GMPC's"] = {job for job in costs if job.rpartition("/")[2].startswith("gmpc")}
    stages["total"] = set(costs)
    targets = {
        f"`{name}`": jobs_behind(config, a.inputs(config)) | {f"draw/{name}"}
        for name, a in ARTIFACTS.items()
        if not a.needs_gazebo
    }
    targets["`claims`"] = jobs_behind(config, claims.sources(config).paths(config)) | {"claims"}
    tables = (table("Stage", stages, costs), table("Target, with all that it needs", targets, costs))
    write_text(page, "\n\n".join(tables) + "\n")
