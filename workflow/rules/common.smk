"""The resolved config, each stage's code inputs, and the helpers of the rules."""

import os
import re
import sys
from functools import cache
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from sack.audit import claims
from sack.experiments.studies.theory import TABLES
from sack.config.layers import require_own_search
from sack.config.resolved import digest
from sack.config.search import load_search
from sack.experiments.sources import LONG_RUNS, ROBUSTNESS_SOURCES, Sources, long_run, study_file
from sack.experiments import options
from sack.experiments.origins import GAZEBO, committed_logs, simulator_of
from sack.experiments.studies.gazebo import layout as gazebo
from sack.experiments.studies.machines import layout as machine_layout
from sack.experiments.studies.sensitivity import layout
from sack.figures.registry import ARTIFACTS, artifacts_of, gazebo_figure
from sack.gazebo import lock as gazebo_lock
from sack.pipeline import workspace
from sack.pipeline.messages import plain_messages
from sack.pipeline.paths import benchmark_file, files_in, log_file, provenance_file, replayed_logs
from sack.pipeline.request import Request
from sack.pipeline.summary import summary_of
from sack.pipeline.code import StageCode
from sack.config.resources import project_root

with plain_messages():
    REQUEST = Request.current(config)
    REQUEST.export()
    CONFIG = REQUEST.load()
    JOBS = {job.name: job for name in CONFIG.experiments for job in CONFIG.jobs(name)}
    REPLAYED_LOGS = files_in(replayed_logs(CONFIG))
    TRAINING_LOGS = {name: files_in(each.training.logs) + committed_logs(each) for name, each in CONFIG.platforms.items()}

ROOT, RESULTS = project_root(), CONFIG.results
PAPER_KERNELS, PLUS_KERNELS = (RESULTS / "models" / f"{method}_kernels.done" for method in ("paper", "plus"))
GAZEBO_READY = RESULTS / "gazebo" / "installed.done"
THEORY = [RESULTS / "theory" / f"{name}.csv" for name in TABLES]
DRAWN = [path for artifact in artifacts_of(CONFIG) for path in artifact.outputs(CONFIG)]
EVERYTHING = [RESULTS / "report.html", CONFIG.metrics_file, *DRAWN]
EVERYTHING += [RESULTS / "audit.html", CONFIG.commands_bag] if CONFIG.is_reference else []
REPLAY = [RESULTS / "replay.csv"] if CONFIG.is_reference else []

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
    robot="|".join(map(re.escape, CONFIG.platforms)),
    first=r"\d+",
    last=r"\d+",
    method="paper|plus",
    point=r"\d+",


def logged(name):
    return log_file(CONFIG, name)


def measured(name):
    return benchmark_file(CONFIG, name)


def given(paths):
    """Inputs as a function, so that Snakemake takes a brace in a user's file name as it is."""
    return lambda wildcards: [str(path) for path in paths]


def model_files(platforms):
    return [CONFIG.model_file(platform) for platform in platforms]


def job_models(wildcards):
    return list(options.model_files(CONFIG, JOBS[wildcards.job]).values())


def job_kernels(wildcards):
    return PLUS_KERNELS if options.job_needs_plus(CONFIG, JOBS[wildcards.job]) else PAPER_KERNELS


def lifted_model(wildcards):
    has_one = "lifted" in CONFIG.platform(wildcards.platform).model.families
    return [CONFIG.lifted_model_file(wildcards.platform)] * has_one


def gazebo_for(platforms):
    """What a job on these platforms waits for."""
    return [GAZEBO_READY] if any(simulator_of(CONFIG.platform(name)) == GAZEBO for name in platforms) else []


def gazebo_in_report(wildcards):
    making = "gazebo" in workflow.dag_settings.targets
    tables = [study_file(CONFIG, name, making) for name in (gazebo.METRICS, gazebo.CLAIMS) if CONFIG.is_reference]
    return [path for path in (gazebo_figure(CONFIG, making), *tables) if path]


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


def studying():
    """The sensitivity study runs when it is named, and in a quick run. Otherwise results at hand stand in for it."""
    return CONFIG.sensitivity is not None and (CONFIG.quick or "sensitivity" in workflow.dag_settings.targets)


def studies_being_made():
    """The files of the long studies that are among the targets. A long run's own figure and table ask for it too."""
    targets, files = set(workflow.dag_settings.targets), []
    for name in LONG_RUNS:
        if name in CONFIG.default_experiments or targets & {name, f"fig_{name}", f"table_{name}"}:
            files.append(long_run(name))
    departing = "departures" in targets or (CONFIG.quick and studying())
    files += [gazebo.SIMULATORS] * ("gazebo" in targets)
    return files + ["machines.csv"] * ("machines" in targets) + ["departures.csv"] * departing


def study_settings(wildcards):
    """All that a robot's runs in the sensitivity study read. The number of points changes no point."""
    study = layout.study_of(CONFIG)
    robot = study.robots[wildcards.robot]
    rules = study.model_dump(include={"first_seed", "tuning_share", "settings"})
    searched = {method: list(options) for method, options in load_search(CONFIG).knobs.items()}
    experiments = [CONFIG.experiment(name).model_dump(include={"controllers", "set", "cases", "sweep", "rotate"}) for name in robot.runs]
    own = (CONFIG.platform(wildcards.robot), CONFIG.tuned.get(wildcards.robot), robot.runs, robot.tuning)
    variants = [CONFIG.variant(name) for runs in robot.runs.values() for name in runs.controllers]
    return digest(rules, searched, experiments, own, variants, CONFIG.max_steps, CONFIG.run)


@cache
def sample_models(robot):
    return list(layout.sample_models(CONFIG, robot))


def departure_model(wildcards):
    changed = CONFIG.changed(layout.departure_overlay(CONFIG, wildcards.robot, wildcards.departure))
    return layout.model_file(CONFIG, changed, wildcards.robot)


def sample_files(wildcards):
    return [path for robot in layout.study_of(CONFIG).robots for path in layout.points_files(CONFIG, robot)]


def departure_files(wildcards):
    study = layout.study_of(CONFIG)
    return [layout.departure_file(CONFIG, robot, name) for name in study.undone for robot in study.robots]


def closest_files(wildcards):
    robots = [name for name, robot in layout.study_of(CONFIG).robots.items() if robot.targets]
    return [RESULTS / "closest_search" / f"{name}.json" for name in robots]


def robustness_sources(wildcards):
    """The study by itself does not wait for the paper's experiments, if they have not run here."""
    being_made = {"reference": set(workflow.dag_settings.targets) != {"sensitivity"}, "sample": studying()}
    paths = [study_file(CONFIG, file, being_made.get(name, False)) for name, file in ROBUSTNESS_SOURCES.items()]
    return [path for path in paths if path]


@cache
def require_tuned_options():
    if not CONFIG.quick:
        with plain_messages():
            require_own_search(CONFIG.reading, CONFIG.files)


def job_settings(wildcards):
    """Only a run that is wanted asks for these, so a reading's search itself needs no tuned options."""
    require_tuned_options()
    return CONFIG.job_digest(wildcards.job)


def job_priority(wildcards):
    """GMPC's jobs are the longest. Started last, they would leave the other cores idle."""
    return 2 if any(CONFIG.variant(name).method == "gmpc" for name in JOBS[wildcards.job].controllers) else 1


def artifact_settings(artifact):
    """What a figure or table takes from the config itself. One that reads no result may show any setting."""
    labels = {name: variant.label for name, variant in CONFIG.controllers.items()}
    if artifact.is_table and artifact.sources == Sources():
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
    for line in summary_of(RESULTS, CONFIG.quick):
        logger.info(line, extra={"summary": True})
