"""The functions that find each job's inputs and settings."""

from dataclasses import replace

from sack.audit import claims
from sack.audit.verify import committed
from sack.config.documents import nest
from sack.config.layers import require_own_search
from sack.config.search import load_search
from sack.experiments import options
from sack.experiments.sources import LONG_RUNS, ROBUSTNESS_SOURCES, Sources, study_file, study_target
from sack.experiments.studies.authors import layout as authors
from sack.experiments.studies.gazebo import layout as gazebo
from sack.experiments.studies.machines import layout as machine_layout
from sack.experiments.studies.sensitivity import layout
from sack.experiments.studies.theory import TABLES
from sack.figures.registry import ARTIFACTS, artifacts_of, gazebo_figures
from sack.pipeline.paths import provenance_file, replayed_logs, training_logs

with plain_messages():
    CLAIM_SOURCES = claims.sources(CONFIG)
    CLAIMED = CLAIM_SOURCES.paths(CONFIG)
THEORY = [RESULTS / "theory" / f"{name}.csv" for name in TABLES]
DRAWN = [path for artifact in artifacts_of(CONFIG) for path in artifact.outputs(CONFIG)]
EVERYTHING = [RESULTS / "report.html", CONFIG.metrics_file, *DRAWN]
EVERYTHING += [RESULTS / "audit.html", CONFIG.commands_bag] if CONFIG.is_reference else []
REPLAY = [RESULTS / "replay.csv"] if CONFIG.is_reference else []
PLATFORMS = list(dict.fromkeys(name for job in CONFIG.jobs() for name in job.platforms))
REPLAYED_LOGS = list(filter(None, [replayed_logs(CONFIG)]))
CRITERIA, TEMPLATES = given([CONFIG.claims_file]), given([ROOT / "workflow" / "report"])


def own_logs(wildcards):
    return training_logs(CONFIG.platform(wildcards.platform))


def before_data(wildcards):
    if not CONFIG.data_file(wildcards.platform).exists():
        require_archives(CONFIG.platform(wildcards.platform), CONFIG.lifted_model_file(wildcards.platform))
    return gazebo_for([wildcards.platform])


def require_archives(settings, model):
    """Refuse at the start a model that must be made from the authors' file, if that has not been downloaded."""
    with plain_messages():
        for archive in [] if model.exists() else authors.archives_of(settings):
            authors.require_download(archive)
    return []


@cache
def study_models(robot):
    return {path: changed.platform(robot) for path, changed in layout.study_models(CONFIG, robot).items()}


def study_model_of(wildcards):
    """Its settings, and its file."""
    path = layout.folder(CONFIG) / "models" / f"{wildcards.robot}-{wildcards.digest}.npz"
    return study_models(wildcards.robot).get(path, CONFIG.platform(wildcards.robot)), path


def all_logs(wildcards):
    return list(dict.fromkeys(REPLAYED_LOGS + [path for name in PLATFORMS for path in training_logs(CONFIG.platform(name))]))


def whole_config(wildcards):
    """All but the keys that only say where files are."""
    return CONFIG.model_dump(exclude={*FOLDERS, "include", "replay", "machines", "run"}), digests(*CONFIG.default_experiments)


def job_models(wildcards):
    return list(options.model_files(CONFIG, JOBS[wildcards.job]).values())


def before_job(wildcards):
    job = JOBS[wildcards.job]
    return [PLUS_KERNELS if options.job_needs_plus(CONFIG, job) else PAPER_KERNELS, *gazebo_for(job.platforms)]


def lifted_model(wildcards):
    has_one = "lifted" in CONFIG.platform(wildcards.platform).model.families
    return [CONFIG.lifted_model_file(wildcards.platform)] * has_one


def studies_being_made():
    """The files of the long studies that are among the targets. A long run's own figure and table ask for it too."""
    named = {target.removeprefix("fig_").removeprefix("table_") for target in targets()} & set(LONG_RUNS)
    making = targets() | named | set(CONFIG.default_experiments)
    if CONFIG.quick and CONFIG.sensitivity is not None:
        making |= {"sensitivity", "departures", *["breaking_points"] * bool(CONFIG.sensitivity.breaking_points)}
    return [name for name in committed.OF_STUDIES if making & set(study_target(name))]


def study_files(*names):
    """Each study's result: this run's, or else the committed one."""
    return [path for name in names if (path := study_file(CONFIG, name, name in studies_being_made()))]


def gazebo_in_report(wildcards):
    pictures = gazebo_figures(CONFIG)
    picture = pictures[:1] if "gazebo" in targets() else [path for path in pictures if path.is_file()][:1]
    return picture + study_files(gazebo.METRICS, gazebo.CLAIMS) if CONFIG.is_reference else []


def robustness_in_report(wildcards):
    return rules.robustness.output if CONFIG.is_reference else []


def results_to_commit(wildcards):
    """What the target `reference` copies. Of the studies, it takes those that this folder has or is making."""
    if CONFIG.quick:
        return []
    tables = [path for path in DRAWN if path.suffix == ".md"]
    if not CONFIG.is_reference:
        return [*(RESULTS / name for name in committed.OF_A_READING), *tables, *filter(GRAPH.maker_of, study_files("sensitivity.csv"))]
    studies = [path for path in [*study_files(*committed.OF_STUDIES), *gazebo_in_report(wildcards)] if GRAPH.maker_of(path)]
    pictures = [path for path in DRAWN if path.suffix == ".png"]
    summaries = [RESULTS / name for name in committed.OF_A_FULL_RUN]
    return list(dict.fromkeys([*summaries, *model_files(PLATFORMS), *tables, *pictures, *studies]))


def searched_trials(wildcards):
    return [RESULTS / "search" / f"trials_{name}.csv" for name in load_search(CONFIG).platforms(CONFIG)]


def search_settings(wildcards):
    """The search's own settings, and the searched cases. The options that are tuned now play no part in it."""
    untuned, search = CONFIG.model_copy(update={"tuned": {}}), load_search(CONFIG)
    jobs = [job for name in search.cases for job in CONFIG.jobs(name)]
    return search, [untuned.job_digest(job) for job in jobs if wildcards.platform in job.platforms]


def study_settings(wildcards):
    """All that a robot's runs in the sensitivity study read. The number of points changes no point."""
    study = layout.study_of(CONFIG)
    robot = study.robots[wildcards.robot]
    rules = study.model_dump(include={"first_seed", "tuning_share", "settings"})
    searched = {method: list(options) for method, options in load_search(CONFIG).knobs.items()}
    experiments = [CONFIG.experiment(name).model_dump(include={"controllers", "set", "cases", "sweep", "rotate"}) for name in robot.runs]
    own = (CONFIG.platform(wildcards.robot), CONFIG.tuned.get(wildcards.robot), robot.runs, robot.tuning)
    variants = [CONFIG.variant(name) for runs in robot.runs.values() for name in runs.controllers]
    return rules, searched, experiments, own, variants, CONFIG.max_steps, CONFIG.run


def further_settings(wildcards):
    return study_settings(wildcards), layout.study_of(CONFIG).fair_points


def departure_settings(wildcards):
    study = layout.study_of(CONFIG)
    return study_settings(wildcards), study.departures[wildcards.departure], study.departure_seeds


def closest_settings(wildcards):
    study = layout.study_of(CONFIG)
    return study_settings(wildcards), study.closest, study.robots[wildcards.robot].targets


@cache
def sample_models(robot):
    return list(layout.sample_models(CONFIG, robot))


def departure_model(wildcards):
    changed = CONFIG.changed(layout.departure_overlay(CONFIG, wildcards.robot, wildcards.departure))
    return layout.model_file(CONFIG, changed, wildcards.robot)


def runs_before(robot, point=None):
    return layout.points_files(CONFIG, robot) + layout.further_files(CONFIG, robot, point)


def sample_files(wildcards):
    return [path for robot in layout.sampled_robots(CONFIG) for path in runs_before(robot)]


def step_model(wildcards):
    robot, step = layout.bridge_of(CONFIG).robot, layout.bridge_of(CONFIG).steps[wildcards.step]
    return layout.model_file(CONFIG, CONFIG.changed({"platforms": {robot: nest(step.set)}}), robot)


def step_settings(wildcards):
    with plain_messages():
        bridge, changed = layout.bridge_of(CONFIG), CONFIG.changed(layout.bridge_overlay(CONFIG, wildcards.step))
    return bridge.runs, [changed.job_digest(job) for name in bridge.runs for job in changed.jobs(name)]


def step_files(wildcards):
    with plain_messages():
        return [layout.step_file(CONFIG, step) for step in layout.bridge_of(CONFIG).steps]


def levels_files(wildcards):
    return [layout.levels_file(CONFIG, job.name) for name in layout.study_of(CONFIG).breaking_points for job in CONFIG.jobs(name)]


def levels_settings(wildcards):
    """Every method runs all the experiment's seeds."""
    return job_settings(wildcards), CONFIG.experiment(JOBS[wildcards.job].experiment).seeds


def departure_files(wildcards):
    study = layout.study_of(CONFIG)
    return [layout.departure_file(CONFIG, robot, name) for name in study.undone for robot in study.robots]


def closest_files(wildcards):
    robots = [name for name, robot in layout.study_of(CONFIG).robots.items() if robot.targets]
    return [RESULTS / "closest_search" / f"{name}.json" for name in robots]


def robustness_sources(wildcards):
    """The study by itself does not wait for the paper's experiments, if they have not run here."""
    own, *others = ROBUSTNESS_SOURCES.values()
    return [*filter(None, [study_file(CONFIG, own, targets() != {"sensitivity"})]), *study_files(*others)]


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


def labels(wildcards=None):
    return {name: variant.label for name, variant in CONFIG.controllers.items()}


def artifact_settings(artifact):
    """What a figure or table takes from the config itself. One that reads no result may show any setting."""
    if artifact.is_table and artifact.sources == Sources():
        return labels(), [CONFIG.model_digest(name) for name in CONFIG.platforms], digests(*CONFIG.default_experiments)
    return labels(), artifact.caption(CONFIG)


def artifact_outputs(artifact):
    """Its files, with the PNG or the Markdown table marked for `snakemake --report`."""
    category = "Tables" if artifact.is_table else "Figures"
    marks = {"caption": "../captions/artifact.rst", "category": category, "labels": {"title": artifact.title}}
    paths = artifact.outputs(CONFIG)
    return [report(str(path), **marks) if path.suffix in (".png", ".md") else path for path in paths]


def unknown_target(wildcards):
    with plain_messages():
        names = [name for name in engine.rule_names(workflow) if name not in ("stale", "mistyped")]
        workspace.refuse_target(wildcards.target, names)
