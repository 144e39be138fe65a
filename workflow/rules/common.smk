"""The resolved config, and the helpers that every rule uses."""

import re
import sys
from functools import cache
from pathlib import Path

# Snakemake puts the Snakefile's folder first on the path. It is often the output folder too, with a user's scripts.
sys.path[:] = [folder for folder in sys.path if not Path(folder, "Snakefile").is_file()]

from sack.config.resources import project_root
from sack.experiments.origins import GAZEBO, simulator_of
from sack.experiments.stamps import FOLDERS
from sack.gazebo.lock import lock_digest
from sack.pipeline import engine, environment, workspace
from sack.pipeline.code import recipe_of
from sack.pipeline.graph import Graph
from sack.pipeline.messages import plain_messages
from sack.pipeline.paths import benchmark_file, log_file
from sack.pipeline.request import Request, config_file
from sack.pipeline.reruns import STAMP_DIFFERS, Reruns
from sack.pipeline.summary import summary_of

with plain_messages():
    CONFIG_FILE = str(config_file(config))


configfile: CONFIG_FILE


with plain_messages():
    REQUEST = Request.from_snakemake(config, engine.command_line_config(workflow))
    CONFIG = REQUEST.load()
    JOBS = {job.name: job for name in CONFIG.experiments for job in CONFIG.jobs(name)}
REQUEST.export()
environment.isolate()

ROOT, RESULTS = project_root(), CONFIG.results
PAPER_KERNELS, PLUS_KERNELS = (ancient(RESULTS / "models" / f"{method}_kernels.done") for method in ("paper", "plus"))
GAZEBO_READY = RESULTS / "gazebo" / f"installed-{lock_digest()}.done"

# Jobs run in this Python. With --software-deployment-method conda, they run in the one made from environment.yml.
ENVIRONMENT = "sack-koopman" if engine.uses_conda(workflow) else re.sub("[{}]", r"\g<0>\g<0>", str(ROOT / "environment.yml"))

WILDCARDS = {
    "platform": "|".join(map(re.escape, CONFIG.platforms)),
    "robot": "|".join(map(re.escape, CONFIG.platforms)),
    "experiment": "|".join(map(re.escape, CONFIG.experiments)),
    "job": "|".join(map(re.escape, JOBS)),
    "method": "paper|plus",
    **dict.fromkeys(("first", "last", "point"), r"\d+"),
}
GRAPH = Graph(CONFIG, rules, WILDCARDS)
RERUNS = Reruns(GRAPH)


wildcard_constraints:
    **WILDCARDS,


def recipe(stage, settings=None, platforms=(), also=()):
    """A rule's parameter `recipe`: digests of its stage's code, of the settings that it reads, and of its packages."""

    def for_job(wildcards):
        read = settings(wildcards) if callable(settings) else settings
        named = [wildcards.get(key) for key in ("platform", "robot") if wildcards.get(key)]
        return recipe_of(CONFIG, stage, read, named or platforms, also, JOBS.get(wildcards.get("job"))).model_dump_json()

    return for_job


def when_due(name):
    """A rule's input `due`. It is newer than the job's outputs just when their stamps differ from today's recipes."""
    GRAPH.add(name)

    def for_job(wildcards):
        if not engine.is_main_process(workflow):
            return []
        with plain_messages():
            take_the_folder()
            return str(STAMP_DIFFERS) if RERUNS.is_due(GRAPH.node(name, wildcards)) else ancient(str(STAMP_DIFFERS))

    return for_job


def given(paths):
    """Inputs, or a function that finds them, of which some come from outside the run. Only their contents count."""

    def for_job(wildcards):
        with plain_messages():
            found = paths(wildcards) if callable(paths) else paths
            return [str(path) if GRAPH.maker_of(path) else ancient(str(RERUNS.undated(path))) for path in found]

    return for_job


@cache
def take_the_folder():
    """Before any job starts. This is no hook, so that `--no-hooks` cannot skip the lock."""
    if engine.runs_jobs(workflow):
        folders = [getattr(CONFIG, name) for name in FOLDERS]
        workspace.check_folders(folders)
        workspace.lock_folder(Path.cwd())
        workspace.remove_partial_files(folders)


def targets():
    return engine.targets(workflow)


def logged(name):
    return log_file(CONFIG, name)


def measured(name):
    return benchmark_file(CONFIG, name)


def model_files(platforms):
    return [CONFIG.model_file(platform) for platform in platforms]


def rows_files(*experiments):
    return [CONFIG.rows_file(job) for name in experiments for job in CONFIG.jobs(name)]


def digests(*experiments):
    return [CONFIG.job_digest(job) for name in experiments for job in CONFIG.jobs(name)]


def gazebo_for(platforms):
    """What a job on these platforms waits for."""
    return [ancient(GAZEBO_READY)] if any(simulator_of(CONFIG.platform(name)) == GAZEBO for name in platforms) else []


onstart:
    engine.lift_rate_limit(workflow)


onsuccess:
    for line in summary_of(RESULTS, CONFIG.quick):
        logger.info(line, extra={"summary": True})
