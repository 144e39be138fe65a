"""Load the config folder, and derive from it the cases, the jobs and the output paths."""

import hashlib
import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, PrivateAttr

from sack.config.documents import Document, lookup, merge, nest, parse_overrides
from sack.config.layers import REFERENCE, read_layers
from sack.config.resources import config_folder
from sack.config.schema import (
    Count,
    Experiment,
    Folder,
    Machines,
    Method,
    Name,
    Replay,
    Section,
    Seed,
    SeedCount,
    Settings,
    Timed,
    Variant,
    validate,
)
from sack.config.sensitivity import Sensitivity
from sack.core.errors import SackError
from sack.storage.files import PathLike

__all__ = ["Case", "Config", "Job", "load_config"]

T = TypeVar("T")
_ABSENT = object()


def choose(table: Mapping[str, T], name: Any, kind: str) -> T:
    """`table[name]`, or a refusal that lists the choices."""
    if not isinstance(name, str) or name not in table:
        raise SackError(f"unknown {kind} {name!r}; choose from {', '.join(table) or '(none defined)'}")
    return table[name]


@dataclass(frozen=True)
class Case:
    """One scenario of an experiment. `group` is its name before any swept value."""

    name: str
    group: str
    platform: str
    rotation: tuple[Settings, ...]

    @property
    def settings(self) -> Settings:
        return self.rotation[0]

    def settings_for(self, seed: int) -> Settings:
        return self.rotation[seed % len(self.rotation)]


@dataclass(frozen=True)
class Job:
    """The runs that one process makes: some controllers on some cases, with all their seeds."""

    name: str
    experiment: str
    controllers: tuple[str, ...]
    cases: tuple[str, ...]
    platforms: tuple[str, ...]


class Config(Section):
    """The resolved config. `run` holds the overrides that lie over every case."""

    quick: bool = False
    reading: Name = REFERENCE
    seeds: SeedCount = 5
    first_seed: Seed = 0
    max_steps: Count | None = None
    results: Folder = Path("results")
    figures: Folder = Path("figures")
    data: Folder = Path("data")
    include: list[Folder] = Field(default_factory=list)
    only: list[str] = Field(default_factory=list)  # The claims and figures of a reading that does not have them all.
    replay: Replay = Replay()
    machines: Machines = Machines()
    timing: list[Timed] = Field(default_factory=list)
    controllers: dict[Name, Variant]
    tuned: dict[str, dict[Method, dict[str, Any]]] = Field(default_factory=dict)
    platforms: dict[Name, Settings]
    experiments: dict[Name, Experiment]
    search: dict[str, Any] = Field(default_factory=dict)  # It lies over search.yaml.
    sensitivity: Sensitivity | None = None
    run: dict[str, Any] = Field(default_factory=dict)

    _files: tuple[Path, ...] = PrivateAttr(())
    _cases: dict[str, list[Case]] = PrivateAttr(default_factory=dict)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read."""
        return self._files

    @property
    def claims_file(self) -> Path:
        """The claims and their criteria: those of the config folder, or the project's if it has none."""
        own = [path.with_name("claims.yaml") for path in self._files[:1]]
        return next((path for path in own if path.is_file()), config_folder() / "claims.yaml")

    @property
    def default_experiments(self) -> list[str]:
        return [name for name, experiment in self.experiments.items() if not experiment.optional]

    @property
    def is_reference(self) -> bool:
        """Any other reading makes only the paper's own figures, tables and verdicts."""
        return self.reading == REFERENCE

    def covers(self, claim_or_figure: str) -> bool:
        return not self.only or claim_or_figure in self.only

    def changed(self, overlay: Document) -> "Config":
        """A copy with a document of config keys laid over it."""
        config = validate(Config, merge(self.model_dump(), overlay), "config")
        config._files = self._files
        return config

    def experiment(self, name: str) -> Experiment:
        return choose(self.experiments, name, "experiment")

    def platform(self, name: str) -> Settings:
        return choose(self.platforms, name, "platform")

    def variant(self, name: str) -> Variant:
        return choose(self.controllers, name, "controller")

    def controllers_of(self, experiment: str) -> list[str]:
        spec = self.experiment(experiment)
        return list(dict.fromkeys(spec.controllers + spec.extras))

    def seeds_of(self, experiment: str, controller: str) -> list[int]:
        """The experiment's seeds, fewer where it or the controller sets a lower number."""
        spec = self.experiment(experiment)
        counts = (spec.seeds or self.seeds, spec.seeds_for.get(controller), self.variant(controller).seeds)
        return list(range(self.first_seed + spec.skip_seeds, self.first_seed + min(count for count in counts if count)))

    def tuned_options(self, platform: str, controller: str) -> dict[str, Any]:
        """What the search found for a controller's method. SACK-N takes SACK's."""
        method = self.variant(controller).tuned_as or self.variant(controller).method
        return self.tuned.get(platform, {}).get("sack" if method == "sack_n" else method, {})

    def cases(self, experiment: str) -> list[Case]:
        """Each named case at each swept value. An override of a swept key replaces the sweep."""
        if experiment not in self._cases:
            spec = self.experiment(experiment)
            pinned = {key: lookup(self.run, key, _ABSENT) for key in spec.sweep}
            axes = [values if pinned[key] is _ABSENT else [pinned[key]] for key, values in spec.sweep.items()]
            self._cases[experiment] = [
                self._case(experiment, name, dict(zip(spec.sweep, values, strict=True)))
                for name in spec.cases
                for values in itertools.product(*axes)
            ]
        return self._cases[experiment]

    def case(self, experiment: str, name: str) -> Case:
        return choose({case.name: case for case in self.cases(experiment)}, name, f"case of {experiment}")

    def _case(self, experiment: str, name: str, swept: Document) -> Case:
        spec = self.experiments[experiment]
        source = f"experiment {experiment}, case {name}"
        layer = merge(nest(spec.set), nest(spec.cases[name]), nest(swept))
        platform, group = layer.pop("platform", spec.platform), str(layer.pop("group", name))
        base = choose(self.platforms, platform, f"platform in {source}:")
        rotation = []
        for turn in range(max(map(len, spec.rotate.values()), default=1)):
            rotated = nest({key: values[turn % len(values)] for key, values in spec.rotate.items()})
            settings = validate(Settings, merge(base.model_dump(), layer, rotated, self.run), source)
            choose(settings.courses, settings.course, f"course in {source}:")
            if _model_inputs(settings) != _model_inputs(base):
                raise SackError(f"{source}: training, model, plant.name and plant.dt belong in a platform of their own")
            rotation.append(settings)
        labels = [f"{key.rpartition('.')[2]}={value}" for key, value in swept.items()]
        return Case(",".join([name, *labels]), group, platform, tuple(rotation))

    def jobs(self, experiment: str | None = None) -> list[Job]:
        """One job for each controller and chunk of cases; in quick mode, one for each experiment."""
        if experiment is None:
            return [job for name in self.default_experiments for job in self.jobs(name)]
        cases, controllers = self.cases(experiment), self.controllers_of(experiment)

        def job(name: str, controllers: list[str], cases: list[Case]) -> Job:
            platforms = tuple(dict.fromkeys(case.platform for case in cases))
            return Job(f"{experiment}/{name}", experiment, tuple(controllers), tuple(c.name for c in cases), platforms)

        if self.quick:
            return [job("all", controllers, cases)]
        size = self.experiments[experiment].cases_per_job
        chunks = [cases[start : start + size] for start in range(0, len(cases), size)]
        return [
            job(f"{controller}.{index}" if len(chunks) > 1 else controller, [controller], chunk)
            for controller in controllers
            for index, chunk in enumerate(chunks)
        ]

    def job(self, job: Job | str) -> Job:
        if isinstance(job, Job):
            return job
        return choose({each.name: each for each in self.jobs(job.partition("/")[0])}, job, "job")

    def data_digest(self, platform: str) -> str:
        """A hash of the settings that the training data depend on; the other digests are alike."""
        settings = self.platform(platform)
        source = Path(settings.plant.name.rpartition(":")[0])
        is_own_file = source.suffix == ".py" and source.is_file()
        code = source.read_bytes().replace(b"\r\n", b"\n").hex() if is_own_file else None
        return digest(settings.plant, settings.training, code)

    def model_digest(self, platform: str) -> str:
        return digest(self.data_digest(platform), self.platform(platform).model)

    def job_digest(self, job: Job | str) -> str:
        job = self.job(job)
        spec = self.experiments[job.experiment]
        cases = [case for case in self.cases(job.experiment) if case.name in job.cases]
        return digest(
            [(case.name, case.group, case.rotation) for case in cases],
            [(self.variant(c), c in spec.controllers, self.seeds_of(job.experiment, c)) for c in job.controllers],
            [self.tuned_options(platform, controller) for platform in job.platforms for controller in job.controllers],
            (spec.stride, spec.max_steps, self.max_steps, spec.safety_only),
        )

    def timing_digest(self) -> str:
        return digest(self.timing, [self.job_digest(j) for timed in self.timing for j in self.jobs(timed.experiment)])

    @property
    def timing_platforms(self) -> list[str]:
        return list(dict.fromkeys(self.cases(timed.experiment)[-1].platform for timed in self.timing))

    def data_file(self, platform: str) -> Path:
        return self.data / f"{platform}.npz"

    def model_file(self, platform: str) -> Path:
        return self.results / "models" / f"{platform}.npz"

    def lifted_model_file(self, platform: str) -> Path:
        """The paper's model by itself."""
        return self.results / "models" / "lifted" / f"{platform}.npz"

    def run_file(self, job: Job | str) -> Path:
        return self.results / "runs" / f"{job if isinstance(job, str) else job.name}.npz"

    def rows_file(self, job: Job | str) -> Path:
        return self.run_file(job).with_suffix(".csv")

    @property
    def metrics_file(self) -> Path:
        return self.results / "metrics.csv"

    @property
    def timing_file(self) -> Path:
        return self.results / "timing.csv"

    @property
    def deployment_bags(self) -> Path:
        return self.data / "turtlebot_deployment"

    @property
    def commands_bag(self) -> Path:
        return self.data / "turtlebot_commands"


def load_config(
    folder: PathLike | None = None,
    quick: bool = False,
    overrides: Iterable[str] | Mapping[str, Any] = (),
    include: Iterable[PathLike] = (),
) -> Config:
    """Read a config folder (by default the project's), then `include`, the quick overlay and the overrides.

    An override is a dotted key of the whole config (`seeds=3`), or of a run (`plant.mass_shift=-0.6`).
    """
    changes = parse_overrides(overrides)
    for key in changes:
        choose(dict.fromkeys([*Config.model_fields, *Settings.model_fields]), key, "config key")
    run = {key: changes.pop(key) for key in list(changes) if key in Settings.model_fields}
    document, files = read_layers(folder, quick, changes, run, include)
    config = validate(Config, document, "config")
    config._files = tuple(files)
    for platform in config.tuned:
        choose(config.platforms, platform, "platform in tuned:")
    for name, experiment in config.experiments.items():
        for controller in [*config.controllers_of(name), *experiment.seeds_for]:
            choose(config.controllers, controller, f"controller in experiment {name}:")
            if not config.seeds_of(name, controller) and controller in config.controllers_of(name):
                raise SackError(f"experiment {name}: skip_seeds leaves no seed for {controller}")
        if not run:  # An override may suit only the experiment that is about to run.
            config.cases(name)
    return config


def _model_inputs(settings: Settings) -> tuple[Any, ...]:
    return settings.training, settings.model, settings.plant.name, settings.plant.keywords.get("dt")


def digest(*parts: Any) -> str:
    """A short hash of plain values and sections. Of a path only the last part counts, so that files may be moved."""
    return hashlib.sha256(json.dumps(_portable(parts), sort_keys=True, default=str).encode()).hexdigest()[:16]


def _portable(value: Any) -> Any:
    if isinstance(value, Section):
        value = value.model_dump()
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(item) for item in value]
    is_own_plant = isinstance(value, str) and value.rpartition(":")[0].endswith(".py")
    return Path(value).name if isinstance(value, Path) or is_own_plant else value
