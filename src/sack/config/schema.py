"""What the config files may hold. Lengths are in metres and times in seconds."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from sack.core.errors import SackError

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=10_000_000)]
SeedCount = Annotated[int, Field(ge=1, le=100_000)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Folder = Annotated[Path, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Method = Literal["sack", "sack_n", "nk", "nak", "ack", "gmpc", "sack_plus", "oracle"]
PAPER_METHODS = ("sack", "sack_n", "nk")
BASELINE_METHODS = ("nak", "ack", "gmpc")


class Section(BaseModel):
    """A part of the config. An unknown key is refused, with the valid ones listed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}; the valid keys are {', '.join(cls.model_fields)}")
        return data


S = TypeVar("S", bound=Section)


def validate(kind: type[S], data: Any, source: str) -> S:
    """Build a section, or refuse it with the dotted name of each key at fault."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        faults = []
        for fault in error.errors()[:3]:
            key = ".".join(str(part) for part in fault["loc"])
            text = fault["msg"].removeprefix("Value error, ")
            if fault["type"] not in ("value_error", "missing"):
                text += f", got {fault['input']!r:.60}"
            faults.append(f"{key}: {text}" if key else text)
        raise SackError(f"{source}: {'; '.join(faults)}") from None


class PlantSpec(Section):
    """A plant's name, or "file.py:Class", and its constructor's keywords, which the plant checks."""

    model_config = ConfigDict(extra="allow")
    name: str

    @property
    def keywords(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Reader(Section):
    """Arguments of `sack.read_log`, for logs that do not follow the TurtleBot's conventions."""

    time: str | int | None = None
    states: list[str | int] | None = None
    inputs: list[str | int] | None = None
    angles: list[str] | None = None
    angle_unit: str | None = None
    units: dict[str, str] | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    message_definitions: str | None = None
    input_timeout: float | None = None
    namespace: str | None = None
    odometry_topic: str | None = None
    command_topic: str | None = None


class Training(Section):
    """The offline data: simulated on the unshifted plant, or read from a folder of logs.

    noise: the standard deviation of the noise that is added to each logged state.
    gazebo_logs: train the TurtleBot on the project's logs from Gazebo, if they have this seed, duration and time step.
    archive: the authors' published file, to train on the data in it.
    """

    seed: Seed = 0
    trajectories: Count = 40
    duration: Positive = 10.0
    noise: NonNegative = 0.0
    bags: bool = False
    gazebo_logs: bool = False
    logs: Folder | None = None
    reader: Reader = Reader()
    archive: Folder | None = None


class Network(Section):
    """The arguments of `sack.fit`. With `own_frame`, a planar vehicle is modelled in its own frame.

    measured: the plant's states that the model and the controller get, if not all. The paper measures them all, and
    has no dead time, so `history` and `dead_time` are off unless they are asked for.
    archive: the authors' published file, whose network is then the paper's model. Nothing is trained.
    """

    lifted_dim: Count | None = None
    hidden: tuple[Count, ...] = (30, 30)
    loss_weights: tuple[NonNegative, NonNegative, NonNegative] = (1.0, 0.3, 1.0)
    batch_size: Count = 256
    epochs: Count = 60
    seed: Seed = 0
    own_frame: bool = True
    families: tuple[Literal["lifted", "bilinear"], ...] = ("lifted", "bilinear")
    constant_feature: bool = True
    standardise: bool = True
    measured: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1)] | None = None
    history: int | Literal["auto"] = 0
    dead_time: int | Literal["auto"] = 0
    archive: Folder | None = None


class Mpc(Section):
    """The horizon and the diagonals of Q and R, which all controllers share."""

    horizon: Count
    state_weights: list[NonNegative]
    input_weights: list[Positive] | Positive


class Shift(Section):
    """Plant keywords that change once, at a fraction of the course."""

    at: Fraction = 0.5
    plant: dict[str, Any]


class Faults(Section):
    """What the runner puts between plant and controller.

    noise: standard deviation on each measured state. delay: steps between a command and its effect.
    outlier_rate: share of samples in which one state is off by `outlier_size` training standard deviations.
    rest: time spent at the start of the course before it begins.
    """

    noise: NonNegative = 0.0
    delay: Annotated[int, Field(ge=0, le=1000)] = 0
    outlier_rate: Fraction = 0.0
    outlier_size: Positive = 1.0
    rest: NonNegative = 0.0
    shift: Shift | None = None


class Curve(Section):
    """A spline through `points`, or a named shape `size` across, about `center` in the frame `axes`."""

    shape: Literal["spline", "petal", "hypotrochoid", "helix"] = "spline"
    points: list[list[float]] = []
    closed: bool = False
    center: list[float] = []
    axes: list[list[float]] = []
    size: Positive = 1.0
    turns: Positive = 1.0
    rise: float = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.shape == "spline":
            if len(self.points) < 2 + self.closed or len({len(point) for point in self.points}) != 1:
                raise ValueError("a spline needs 2 `points` or more (3 if closed), all of one length")
            return self
        needed = 3 if self.shape == "helix" else 2
        if len(self.axes) != needed or any(len(axis) != len(self.center) or not any(axis) for axis in self.axes):
            raise ValueError(f"a {self.shape} needs a `center` and {needed} non-zero `axes` of the same length")
        return self


class ObstacleSpec(Section):
    """A ball that the reference cuts `depth` deep, at the fraction `at` of path number `path`.

    It lies to the left or right of a planar path, or towards a given direction. `radius` is the safety radius.
    """

    at: Fraction
    radius: Positive
    depth: float
    side: Literal["left", "right"] | list[float] = "left"
    path: Annotated[int, Field(ge=0)] = 0


class Course(Section):
    """One path for each agent, the time to drive it, and what must not be hit.

    ease: time to speed up from rest, and to stop. jitter: how far a seed slides each obstacle along its path.
    body_radius: the part of each safety radius that stands for the vehicle (drawn only).
    half_width: of a corridor about the path. headroom: from the path's lowest point to a floor, and from its
    highest to a ceiling. separation: the least distance between agents.
    start_spread: standard deviation of the start state about the reference.
    """

    paths: Annotated[list[Curve], Field(min_length=1)]
    duration: Positive | None = None
    speed: Positive | None = None
    ease: NonNegative = 0.0
    obstacles: list[ObstacleSpec] = []
    jitter: NonNegative = 0.0
    body_radius: NonNegative = 0.0
    half_width: Positive | None = None
    headroom: Positive | None = None
    separation: Positive | None = None
    start_spread: NonNegative = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.duration is None) == (self.speed is None):
            raise ValueError("give either `duration` or `speed`")
        if any(obstacle.path >= len(self.paths) for obstacle in self.obstacles):
            raise ValueError(f"an obstacle's `path` must be from 0 to {len(self.paths) - 1}")
        if len(self.paths) > 1 and (self.half_width or self.headroom or not self.separation):
            raise ValueError("a course for several agents needs a `separation`, and cannot have a corridor")
        return self


class Settings(Section):
    """All that one run needs. A platform file gives the defaults; experiments, cases and overrides lie over it.

    paper: controller options for sack, sack_n and nk. options: laid last over any controller's own.
    divergence: a run has diverged once a state is this far from its reference.
    """

    plant: PlantSpec
    training: Training = Training()
    model: Network = Network()
    mpc: Mpc
    paper: dict[str, Any] = {}
    options: dict[str, Any] = {}
    faults: Faults = Faults()
    divergence: Positive = 100.0
    course: str | None = None
    courses: dict[str, Course] = {}


class Variant(Section):
    """A named controller. With `barrier: among_obstacles`, it ignores a corridor that has no obstacle in it.

    tuned_as: the method whose tuned options it takes, if not its own.
    """

    method: Method
    label: str = ""
    tuned_as: Method | None = None
    barrier: Literal["always", "among_obstacles", "never"] = "always"
    options: dict[str, Any] = {}
    seeds: SeedCount | None = None
    max_steps: Count | None = None


class Experiment(Section):
    """One experiment file.

    set, cases: run settings, for all cases and for each. sweep: values that multiply the cases.
    rotate: values taken in turn by successive seeds. stride: every n-th step is stored and forecast.
    extends: an experiment whose keys it starts from. skip_seeds: how many of its first seeds are left out.
    safety_only: its runs only decide whether a controller is safe and finishes. Once one is lost, the job's later runs
    stop at their first unsafe step.
    """

    description: str = ""
    extends: str | None = None
    platform: str | None = None
    controllers: Annotated[list[str], Field(min_length=1)]
    extras: list[str] = []
    optional: bool = False
    seeds: SeedCount | None = None
    skip_seeds: Seed = 0
    seeds_for: dict[str, SeedCount] = {}
    set: dict[str, Any] = {}
    cases: Annotated[dict[str, dict[str, Any]], Field(min_length=1)] = {"main": {}}
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    rotate: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    stride: Count = 1
    safety_only: bool = False
    max_steps: Count | None = None
    cases_per_job: Count = 1000


class Timed(Section):
    """Controllers to time on the first `steps` steps of an experiment's last case."""

    experiment: str
    controllers: list[str]
    steps: Count = 1000


class Replay(Section):
    """`logs` names a folder of TurtleBot logs to replay beside the simulated ones."""

    logs: Folder | None = None


class Machines(Section):
    """`logs` is the folder of the real machines' published files."""

    logs: Folder = Path("data/machines")
