"""The resolved config, each stage's code inputs, and the helpers of the rules."""

import os
import re
import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from sack.audit import claims
from sack.experiments.studies.theory import TABLES
from sack.config.search import load_search
from sack.figures.registry import ARTIFACTS
from sack.pipeline import workspace
from sack.pipeline.messages import plain_messages
from sack.pipeline.paths import benchmark_file, files_in, log_file, provenance_file, replayed_logs
from sack.pipeline.request import Request
from sack.pipeline.code import StageCode
from sack.config.resources import project_root

with plain_messages():
    REQUEST = Request.current(config)
    REQUEST.export()
    CONFIG = REQUEST.load()
    JOBS = {job.name: job for name in CONFIG.experiments for job in CONFIG.jobs(name)}
    REPLAYED_LOGS = files_in(replayed_logs(CONFIG))
    TRAINING_LOGS = {name: files_in(each.training.logs) for name, each in CONFIG.platforms.items()}

ROOT, RESULTS = project_root(), CONFIG.results
KERNELS = RESULTS / "models" / "kernels.done"
THEORY = [RESULTS / "theory" / f"{name}.csv" for name in TABLES]
DRAWN = [path for artifact in ARTIFACTS.values() for path in artifact.outputs(CONFIG)]
EVERYTHING = [RESULTS / "report.html", RESULTS / "audit.html", CONFIG.metrics_file, CONFIG.commands_bag, *DRAWN]

# Jobs run in this Python. With --software-deployment-method conda, they run in the one made from environment.yml.
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
ENVIRONMENT = "sack-koopman" if USES_CONDA else str(ROOT / "environment.yml")
os.environ.update(PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]))

# A rule depends on the files and the packages' versions behind its stage, and on a digest of the settings that it reads.
CODE = StageCode(CONFIG)


wildcard_constraints:
    platform="|".join(map(re.escape, CONFIG.platforms)),
    experiment="|".join(map(re.escape, CONFIG.experiments)),
    job="|".join(map(re.escape, JOBS)),


def logged(name):
    return log_file(CONFIG, name)


def measured(name):
    return benchmark_file(CONFIG, name)


def given(paths):
    """Inputs as a function, so that Snakemake takes a brace in a user's file name as it is."""
    return lambda wildcards: [str(path) for path in paths]


def model_files(platforms):
    return [CONFIG.model_file(platform) for platform in platforms]


def rows_files(*experiments):
    return [CONFIG.rows_file(job) for name in experiments for job in CONFIG.jobs(name)]


def digests(*experiments):
    return [CONFIG.job_digest(job) for name in experiments for job in CONFIG.jobs(name)]


def searched_trials(wildcards):
    return [RESULTS / "search" / f"trials_{name}.csv" for name in load_search(CONFIG).platforms(CONFIG)]


def search_settings(wildcards):
    """The searched cases. The options that are tuned now play no part in the search."""
    untuned = CONFIG.model_copy(update={"tuned": {}})
    jobs = [job for name in load_search(CONFIG).cases for job in CONFIG.jobs(name)]
    return [untuned.job_digest(job) for job in jobs if wildcards.platform in job.platforms]


def job_priority(wildcards):
    """GMPC's jobs are the longest. Started last, they would leave the other cores idle."""
    return 2 if any(CONFIG.variant(name).method == "gmpc" for name in JOBS[wildcards.job].controllers) else 1


def artifact_settings(artifact):
    """What a figure or table takes from the config itself. One that reads no result may show any setting."""
    labels = {name: variant.label for name, variant in CONFIG.controllers.items()}
    if artifact.is_table and not artifact.inputs(CONFIG):
        return labels, [CONFIG.model_digest(name) for name in CONFIG.platforms], digests(*CONFIG.default_experiments)
    return labels


def artifact_outputs(artifact):
    """Its files, with the PNG or the Markdown table marked for `snakemake --report`."""
    category = "Tables" if artifact.is_table else "Figures"
    marks = {"caption": "../captions/artifact.rst", "category": category, "labels": {"title": artifact.title}}
    paths = artifact.outputs(CONFIG)
    return [report(str(path), **marks) if path.suffix in (".png", ".md") else path for path in paths]


def refuse_taken_names():
    """An experiment's name is a target, so no rule may have it."""
    with plain_messages():
        workspace.refuse_taken_names(CONFIG.experiments, ["all", *(each.name for each in workflow.rules)])


onstart:
    with plain_messages():
        workspace.lock_folder(Path.cwd())
    workspace.remove_partial_files([CONFIG.data, RESULTS, CONFIG.figures])
    # Under a limit on the rate of jobs, Snakemake 9.27 leaves an endless timer for each finished job, and each timer
    # stats the inputs of every waiting job, which can take a third of a core. No flag lifts the default limit.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter is not None and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    if (RESULTS / "report.html").exists():
        logger.info(f"The report is {(RESULTS / 'report.html').resolve()}")
