"""The nodes' parameters: their defaults, their checks and their help."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sack.core.arrays import Array
from sack.core.errors import SackError


def _as_list(value: Any) -> Any:
    """One value stands for a list of it. ROS cannot pass an empty list, so the empty string stands for that."""
    if isinstance(value, str | int | float):
        return [] if value == "" else [value]
    return value


Numbers = Annotated[list[float], BeforeValidator(_as_list)]
Bounds = Annotated[list[Annotated[float, Field(allow_inf_nan=True)]], BeforeValidator(_as_list)]
Names = Annotated[list[str], BeforeValidator(_as_list)]
Status = Literal["relaxed", "outlier", "unreliable", "infeasible", "inside_barrier", "iteration_limit", "solver_failed"]
STOP_ON: list[Status] = ["unreliable", "infeasible", "inside_barrier", "iteration_limit", "solver_failed"]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class RobotSettings(Settings):
    """What `sack node` and `sack record` share. The sizes are those of a TurtleBot3 Burger."""

    log: str = Field("", description="A CSV file that gets each step's state and command.")
    state_timeout: float = Field(0.3, gt=0, description="Seconds after which odometry or joint states are stale.")

    stamped: bool = Field(False, description="Send TwistStamped in place of Twist.")
    use_scan: bool = Field(True, description="Keep clear of what the lidar sees, and stand while it is silent.")
    scan_timeout: float = Field(0.6, gt=0, description="Seconds after which a scan is stale.")
    scan_frame: str = Field("base_scan", description="The lidar's frame.")
    scan_pose: Numbers = Field(
        [-0.032, 0.0, 0.0], min_length=3, max_length=3, description="That frame's x, y and yaw on the robot."
    )
    robot_radius: float = Field(0.105, gt=0, description="Of a disc about the odometry's point that holds the robot.")
    clearance: float = Field(0.06, ge=0, description="Metres to keep between that disc and what the lidar sees.")

    joints: Names = Field([], description="For an arm: the joints whose positions, then velocities, are the state.")
    stop_command: Numbers | Literal["hold"] = Field(
        [], description="For an arm: the command that stops it, or hold to send its measured positions."
    )


class NodeSettings(RobotSettings):
    model: str = Field("", description="The model file, from sack fit.")
    preset: str = Field("", description="By default sack_plus, or sack if the model serves only that.")
    horizon: int = Field(20, description="Steps over which the reference is tracked.")
    state_weights: Numbers = Field([], description="Q's diagonal. By default from the model.")
    input_weights: Numbers = Field([], description="R's diagonal. By default from the model.")
    input_bounds: Bounds = Field([], description="All lows, then all highs. By default the RMS of a base's logs.")
    state_bounds: Bounds = Field([], description="All lows, then all highs.")
    input_rate_bounds: Bounds = Field([], description="Likewise, on each input's change in a step.")
    input_constraints: Numbers = Field([], description="For A u <= b: each row of A, followed by its b.")
    barriers: Numbers = Field([], description="For a base: x, y and radius of each disc that its centre keeps out of.")
    stop_on: Annotated[list[Status], BeforeValidator(_as_list)] = Field(
        STOP_ON,
        description="The statuses that stop the robot until it is enabled again.",
    )
    unreliable_steps: int = Field(
        5, ge=1, le=1000, description="With n here, unreliable stops it on n of the last 2 n steps."
    )
    load_state: str = Field("", description="Start from what was learned and saved in this file.")
    save_state: str = Field("", description="Save what was learned here, on exit and on the service save_state.")

    speed: float = Field(0.0, ge=0, description="On the way to a goal or along a plan. By default 0.7 of the bound.")
    goal_tolerance: float = Field(0.05, gt=0, description="Metres within which a goal is reached.")
    yaw_tolerance: float = Field(0.1, gt=0, description="Radians within which a goal's yaw is reached.")
    timed_plan: bool = Field(False, description="Be at each pose of a plan at its stamp, counted from the first.")


class RecordSettings(RobotSettings):
    dt: float = Field(0.1, ge=1e-3, description="Seconds between rows. Fit the model with the same.")
    duration: float = Field(120.0, gt=0, description="Seconds of driving to record.")
    input_bounds: Numbers = Field([], description="All lows, then all highs. For a base, 0.17 m/s and 1.5 rad/s.")
    state_bounds: Bounds = Field([], description="All lows, then all highs. Leaving them ends the recording.")
    range: float = Field(0.4, gt=0, description="Metres from its start beyond which a base only drives back.")
    seed: int = Field(-1, ge=-1, description="Of the commands. By default they differ from run to run.")


Chosen = TypeVar("Chosen", bound=Settings)


def checked(kind: type[Chosen], values: Mapping[str, Any]) -> Chosen:
    """The settings, or a refusal that names the parameter."""
    try:
        return kind(**values)
    except ValidationError as error:
        faults = {fault["loc"][0]: fault["msg"] for fault in reversed(error.errors())}
        raise SackError("; ".join(f"{name} = {values[str(name)]!r}: {why}" for name, why in faults.items())) from None


def as_low_and_high(values: Sequence[float], name: str, size: int) -> tuple[Array, Array] | None:
    """ROS has no nested lists, so bounds come as all the lows and then all the highs, or as one of each."""
    if not values:
        return None
    if len(values) not in (2, 2 * size):
        raise SackError(f"{name} needs {size} lows and then {size} highs, or one of each, got {list(values)}")
    low, high = (np.full(size, half) for half in np.reshape(values, (2, -1)))
    if not (low <= high).all():
        raise SackError(f"{name} has the lows {low.tolist()} and the highs {high.tolist()}: give all the lows first")
    return low, high


def as_rows(values: Sequence[float], name: str, width: int) -> Array:
    """A table that comes as one row after another."""
    if len(values) % width:
        raise SackError(f"{name} needs rows of {width} numbers, one after another, got {len(values)} numbers")
    return np.array(values, dtype=float).reshape(-1, width)
