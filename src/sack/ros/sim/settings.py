"""The simulated robot's parameters."""

from pydantic import Field

from sack.ros.settings import Numbers, Settings

CYLINDERS = [1.0, 0.0, 0.15, 2.0, 0.35, 0.2, 1.9, -0.5, 0.15]


class SimSettings(Settings):
    obstacles: Numbers = Field(CYLINDERS, description="x, y and radius of each cylinder. Only the lidar meets them.")
    start: Numbers = Field([0.0, 0.0, 0.0], min_length=3, max_length=3, description="x, y and yaw.")
    wheel: str = Field("nominal", description="nominal, or a ring or an eccentric ring on the left wheel.")
    seed: int = Field(0, ge=0, description="Of all noise and losses.")
    stamped: bool = Field(False, description="Take TwistStamped in place of Twist.")
    command_timeout: float = Field(0.5, gt=0, description="Seconds after which a command is replaced by a stop.")
    odometry_noise: float = Field(1e-3, ge=0, description="On the true pose, in metres and radians. It has no drift.")
    scan_noise: float = Field(0.01, ge=0, description="On each range, in metres.")
    message_delay: float = Field(0.0, ge=0, description="Seconds by which odometry and scans are held back.")
    message_loss: float = Field(0.0, ge=0, le=1, description="The share of odometry, scans and commands that is lost.")
    odometry_outage: Numbers = Field(
        [1.0, 0.0], min_length=2, max_length=2, description="Seconds with odometry and then without, in turn."
    )
    log: str = Field("", description="A CSV file that gets the true pose and the command, 100 times a second.")
