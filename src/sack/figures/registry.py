"""What each figure and table reads and writes. The workflow imports this module, so it loads no plotting library."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

from sack.config.resolved import Config, choose
from sack.config.resources import project_root
from sack.experiments.origin_text import describe
from sack.experiments.sources import Sources, committed_file, long_run
from sack.experiments.studies.gazebo.layout import FR3_TWIN, SIMULATORS
from sack.figures.captions import CAPTIONS

__all__ = ["ARTIFACTS", "Artifact", "artifact", "artifacts_of", "gazebo_figures"]

GAZEBO = "The paper's is from Gazebo, and ./reproduce gazebo draws it there."
LOGS = "Logs marked simulated come from MuJoCo, which stands in for hardware."
LINEAR = "The systems are stepped by their own equations, with no simulator."
GMPC = "GMPC is our implementation in the style of its source."
DRAWING = "A drawing of the simulated geometry stands in for the paper's photographs."
QUICK = "Quick run: few seeds and short runs, which support no claim."


def run_note(config: Config) -> str:
    """What sets this run apart from a full one of the reference reading."""
    reading = "" if config.is_reference else f"The {config.reading} reading of the paper."
    return f"{reading} {QUICK if config.quick else ''}".strip()


@dataclass(frozen=True)
class Artifact:
    """A figure (`module.draw`) or a table (`module.table`). `name` is its target, and `stem` its files' name.

    `platforms` are those behind a study, whose files may be the committed ones. Others are found from `sources`.
    """

    name: str
    stem: str
    module: str
    title: str
    sources: Sources = Sources()  # noqa: RUF009 - frozen
    remark: str = ""
    platforms: tuple[str, ...] = ()

    @property
    def is_table(self) -> bool:
        return self.name.startswith("table")

    @property
    def is_the_papers(self) -> bool:
        return "_" not in self.name

    @property
    def needs_gazebo(self) -> bool:
        return FR3_TWIN in self.sources.experiments

    def origin(self, config: Config) -> str:
        """Which simulators made it, and the remark."""
        experiments = [name for name in self.sources.experiments if name in config.experiments]
        own = [case.platform for name in experiments for case in config.cases(name)]
        studied = [name for name in self.platforms if name in config.platforms]
        return f"{describe(config, own) or describe(config, studied, with_training=False)} {self.remark}".strip()

    def caption(self, config: Config) -> str:
        return f"{CAPTIONS[self.name]} {self.origin(config)}".strip()

    def note(self, config: Config, made_here: Callable[[str], bool]) -> str:
        """The words printed on the figure or under the table itself."""
        absent = [name for name in self.sources.studies if not made_here(name) and committed_file(name).is_file()]
        borrowed = [f"Not made here, and taken from the committed results: {', '.join(absent)}."] if absent else []
        return " ".join(filter(None, [self.origin(config), *borrowed, run_note(config)]))

    def command(self, config: Config) -> str:
        reading = "" if config.is_reference else f"--reading {config.reading} "
        return f"./reproduce {'--quick ' if config.quick else ''}{reading}{self.name}"

    def inputs(self, config: Config, making_studies: Collection[str] = ()) -> list[Path]:
        return self.sources.paths(config, making_studies)

    def outputs(self, config: Config) -> list[Path]:
        if self.is_table:
            return [config.results / "tables" / f"{self.stem}.{suffix}" for suffix in ("csv", "md", "tex")]
        folder = config.figures / "gazebo" if self.needs_gazebo else config.figures
        return [folder / f"{self.stem}.{suffix}" for suffix in ("pdf", "png", "csv")]


def _figure(number: int, module: str, title: str, sources: Sources, remark: str = "") -> Artifact:
    return Artifact(
        f"fig{number:02}", f"fig{number:02}_{module}", module, f"Fig. {number}. {title}", _papers(sources), remark
    )


def _papers(sources: Sources) -> Sources:
    """With only the paper's own controllers."""
    return replace(sources, extras={}) if sources.experiments else sources


def _companion(item: Artifact) -> Artifact:
    """One of the paper's figures or tables again, with the controllers that are not in the paper."""
    name, title = f"{item.name}_extras", f"{item.title.rpartition('. ')[0]} with SACK+ and other controllers"
    return replace(item, name=name, stem=name, title=title, sources=replace(item.sources, extras=None))


def _study(
    module: str, title: str, sources: Sources, remark: str = "", platforms: tuple[str, ...] = ()
) -> list[Artifact]:
    names = (f"fig_{module}", f"table_{module}")
    return [Artifact(name, name, module, title, sources, remark, platforms) for name in names]


def _of_study(module: str, title: str, sources: Sources, platforms: tuple[str, ...]) -> Artifact:
    return _study(module, title, sources, platforms=platforms)[0]


def _runs(*experiments: str) -> Sources:
    return Sources(experiments)


def _long(experiment: str) -> Sources:
    return Sources(studies=(long_run(experiment),))


_COURSES, _FRAMES = _runs("turtlebot_courses"), _runs("turtlebot_courses", "turtlebot_world")
_ROBOTS = _runs("arm_obstacles", "arm_corridor", "quad_pair", "quad_obstacles", "fr3_corridor", "turtlebot_courses")
_PLUS = Sources(("arm_mass_sweep", *_ROBOTS.experiments), ("replay.csv",), ("safety",), studies=(long_run("stress"),))
_THEOREMS = Sources(files=tuple(f"theory/theorem{number}.csv" for number in range(1, 6)))

_FOUR = ("arm", "quadrotor", "fr3", "turtlebot")
_ROBUSTNESS = Sources(files=("robustness.csv", "robustness_by_robot.csv"), studies=("sensitivity.csv",), criteria=True)
_DOSES = Sources(studies=("sensitivity.csv", "authors/sensitivity.csv"), criteria=True)
_TASKS = Sources((*_ROBOTS.experiments, "arm_shapes"), if_defined=("fr3_uncompensated",))

_ALL = [
    Artifact("fig_robustness", "fig_robustness", "robustness", "Which verdicts survive", _ROBUSTNESS, platforms=_FOUR),
    _figure(1, "closed_loop", "The closed loop", Sources()),
    _figure(2, "arm_obstacles", "The arm among obstacles", _runs("arm_obstacles")),
    _figure(3, "arm_corridor", "The arm in a corridor", Sources(("arm_corridor",), ("timing.csv",)), GMPC),
    _figure(4, "arm_shapes", "The arm tracing three shapes", _runs("arm_shapes")),
    _figure(5, "arm_mass_sweep", "The arm over the whole range of mass", _runs("arm_mass_sweep")),
    _figure(6, "quad_pair", "Two quadrotors", _runs("quad_pair")),
    _figure(7, "quad_obstacles", "One quadrotor among obstacles", _runs("quad_obstacles"), GMPC),
    _figure(8, "fr3_corridor", "The FR3 in a corridor", _runs("fr3_corridor"), GAZEBO),
    Artifact("fig08_gazebo", "fig08_fr3_gazebo", "fr3_gazebo", "Fig. 8 in Gazebo", _runs(FR3_TWIN)),
    _figure(9, "turtlebot_wheels", "The TurtleBot and its wheel rings", Sources(), DRAWING),
    _figure(10, "turtlebot_spread", "The TurtleBot over all trials", _COURSES),
    _figure(11, "turtlebot_trials", "The TurtleBot in single trials", _COURSES),
    Artifact("table1", "table1", "turtlebot_table", "Table I. The TurtleBot's error and safety", _papers(_FRAMES)),
    Artifact("table2", "table2", "settings_table", "Table II. Network and barrier settings"),
    _of_study("bridge", "From the authors' arm to ours", Sources(studies=("bridge.csv",)), ("arm",)),
    _of_study("dose", "The benefit of exploration against its dose", _DOSES, ("arm",)),
    _of_study("breaking_points", "Breaking points", Sources(studies=("breaking_points.csv",)), _FOUR),
    Artifact("table_simulators", "table_simulators", "simulators", "MuJoCo and Gazebo", Sources(studies=(SIMULATORS,))),
    Artifact(
        "table_departures",
        "table_departures",
        "departures",
        "Our departures, undone one at a time",
        Sources(studies=("departures.csv",)),
        platforms=_FOUR,
    ),
    Artifact(
        "table_controllers",
        "table_controllers",
        "controllers",
        "Every controller's error, safety and effort",
        _TASKS,
    ),
    *_study("sack_plus", "SACK+ against SACK", _PLUS),
    Artifact(
        "table_plus_share",
        "table_plus_share",
        "plus_share",
        "What SACK+ gains beyond its options",
        _runs("arm_mass_sweep", *_ROBOTS.experiments),
    ),
    Artifact("fig_theory", "fig_theory", "theory", "Theorems 1 to 5", _THEOREMS, LINEAR),
    Artifact("table_assumptions", "table_assumptions", "assumptions", "The theory's assumptions", _ROBOTS),
    *_study("replay", "Prediction on TurtleBot logs", Sources(files=("replay.csv",)), LOGS),
    *_study("machines", "Prediction on five real machines", Sources(studies=("machines.csv",))),
    Artifact(
        "table_positions_only",
        "table_positions_only",
        "positions_only",
        "Control with only the positions measured",
        _long("positions_only"),
        platforms=("arm", "quadrotor"),
    ),
    *_study("beta_noise", "Active learning against sensor noise", _runs("beta_noise")),
    *_study("cost_weights", "The cost's part in NK's failure", _runs("cost_weights")),
    *_study("stress", "Noise, delay, shifts, outliers and rest", _long("stress"), platforms=_FOUR),
    *_study("ablation", "What each part of SACK+ buys", _long("ablation"), platforms=_FOUR),
]
_ALL += [_companion(each) for each in _ALL if each.is_the_papers and each.sources.experiments]
ARTIFACTS = {each.name: each for each in _ALL}


def artifacts_of(config: Config) -> list[Artifact]:
    """What a whole run draws."""
    drawn = [each for each in _ALL if (config.is_reference or each.is_the_papers) and not each.needs_gazebo]
    return [each for each in drawn if config.covers(each.name)]


def artifact(name: str) -> Artifact:
    return choose(ARTIFACTS, name, "figure or table")


def gazebo_figures(config: Config) -> list[Path]:
    """Where the PNG of Fig. 8 from Gazebo may be: this run's own, and the committed one. Other readings have none."""
    own = next(path for path in ARTIFACTS["fig08_gazebo"].outputs(config) if path.suffix == ".png")
    return [own, project_root() / "figures" / "reference" / "gazebo" / own.name] if config.is_reference else []
