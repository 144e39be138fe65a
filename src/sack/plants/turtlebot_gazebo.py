"""The TurtleBot3 Burger in Gazebo, where the paper makes its training logs (Appendix A).

Masses, inertias and friction are those of ROBOTIS' model (ROBOTIS-GIT/turtlebot3_simulations at eb50ff8, Apache-2.0),
measured here from the middle of the axle. docs/gazebo.md says where this robot departs from theirs.
"""

import math

import numpy as np

from sack.core.arrays import Array
from sack.gazebo import sdf
from sack.gazebo.session import Reading, Session
from sack.gazebo.worker import BODY
from sack.plants.turtlebot_base import SETTLING_TIME, DifferentialDrive, heading
from sack.plants.turtlebot_model import WHEEL_RADIUS, Geometry

JOINTS = ("left_axle", "right_axle")
GRAVITY = 9.8  # m/s^2
CASTER_DROP = 0.027  # m, from the axle down to the caster's centre
CLEARLY_DRIVEN = 0.001  # m, at a rim in one step
STILL = 1e-7  # m or rad, in one step


def world(geometry: Geometry, timestep: float, wheel_angle: float = 0.0) -> str:
    """The robot at the origin, just above flat ground, with its left wheel turned by `wheel_angle`."""
    g = geometry

    def solid(shape: str, centre: tuple[float, float, float], friction: tuple[float, float] = (1.0, 1.0)) -> str:
        return f"""
            <collision name="solid">
              <pose>{sdf.numbers(centre)} 0 0 0</pose><geometry>{shape}</geometry>
              <surface><friction><ode><mu>{friction[0]}</mu><mu2>{friction[1]}</mu2></ode></friction></surface>
            </collision>"""

    def sphere(radius: float) -> str:
        return f"<sphere><radius>{radius}</radius></sphere>"

    def wheel(joint: str, side: int, radius: float, offset: float) -> str:
        centre = (offset * math.cos(wheel_angle), 0.0, -offset * math.sin(wheel_angle))
        return f"""
          <link name="{joint}_wheel">
            <pose>0 {side * g.track / 2} 0 0 0 0</pose>
            {sdf.inertial(0.1, (0, 0, 0), np.diag([5.445e-5, 1.089e-4, 5.445e-5]))}
            {solid(sphere(radius), centre, (1e5, 1e5))}
          </link>
          <joint name="{joint}" type="revolute">
            <parent>{BODY}</parent><child>{joint}_wheel</child>
            <axis><xyz>0 1 0</xyz><limit><effort>20</effort></limit></axis>
          </joint>"""

    robot = f"""
          <pose>0 0 {g.left_radius + g.eccentricity} 0 0 0</pose>
          <link name="{BODY}">
            {sdf.inertial(0.82573504, (-0.064, 0, 0.047), 0.019527 * np.eye(3))}
            {solid("<box><size>0.14 0.14 0.14</size></box>", (-0.032, 0, 0.047))}
          </link>
          <link name="lidar">{sdf.inertial(0.114, (-0.02, 0, 0.138), 1e-4 * np.eye(3))}</link>
          <joint name="lidar_mount" type="fixed"><parent>{BODY}</parent><child>lidar</child></joint>
          <link name="caster">
            <pose>{-g.caster_offset} 0 {-CASTER_DROP} 0 0 0</pose>
            {sdf.inertial(0.005, (0, 0, 0), 1e-5 * np.eye(3))}
            {solid(sphere(g.caster_radius), (0, 0, 0))}
          </link>
          <joint name="caster_socket" type="ball"><parent>{BODY}</parent><child>caster</child></joint>
          {wheel(JOINTS[0], 1, g.left_radius, g.eccentricity)}
          {wheel(JOINTS[1], -1, g.wheel_radius, 0.0)}"""
    plane = solid("<plane><normal>0 0 1</normal><size>1000 1000</size></plane>", (0, 0, 0), (100, 50))
    ground = f'<model name="ground"><static>true</static><link name="ground">{plane}</link></model>'
    return sdf.world(robot, timestep, GRAVITY, ground)


class GazeboTurtleBot(DifferentialDrive):
    """`step` runs in Gazebo, which starts at a run's first step. By default the robot has no gap."""

    max_substep = 0.005
    gap: bool = False
    _session: Session | None = None
    _reading: Reading  # the last one
    _origin: Array  # where the session's world lies in the plant's,
    _bearing: float  # and how it is turned

    def end_run(self) -> None:
        if self._session is not None:
            self._session.close()
        self._session = None

    def shift(self, **keywords: object) -> None:
        drive = self._drive
        super().shift(**keywords)
        self._keep_rolling(drive)
        self._place(self._wheel_angle)

    def _place(self, wheel_angle: float) -> None:
        self._wheel_angle, self._rims = wheel_angle, self._drive.rims  # The angle is the left wheel's.
        self.end_run()

    def _roll(self, rims: list[tuple[float, float]]) -> tuple[float, float, float]:
        session = self._session or self._start()
        before = self._reading
        after = self._reading = session.turn(np.array(rims) / WHEEL_RADIUS)
        self._wheel_angle, self._rims = self._wheel_angle + after.angles[0] - before.angles[0], rims[-1]
        moved = np.abs(np.hstack([after.position - before.position, after.quaternion - before.quaternion])).max()
        if np.abs(np.sum(rims, axis=0)).max() * self.tick > CLEARLY_DRIVEN and moved < STILL:
            raise session.process.failure("the robot does not move, although its wheels are driven")
        if not 0 < after.position[2] < 2 * self.geometry.left_radius:
            raise session.process.failure(
                f"the simulation blew up, and the robot's axle is at a height of {after.position[2]:.3g} m"
            )
        x, y = self._origin + _rotation(self._bearing) @ after.position[:2]
        return x, y, heading(*after.quaternion) + self._bearing

    def _start(self) -> Session:
        """Let the robot settle near Gazebo's origin, and take where it then is for the present state's pose.

        In mid-run it is first brought up to its speed, since wheels that start at once would slip.
        """
        ticks = math.ceil(SETTLING_TIME / self.tick)
        run_up = np.linspace((0.0, 0.0), self._rims, ticks if any(self._rims) else 0) / WHEEL_RADIUS
        first_angle = self._wheel_angle - self.tick * run_up[:, 0].sum()
        self._session = Session(world(self.geometry, self.tick, first_angle), JOINTS, [0.0, 0.0])
        self._reading = self._session.turn(np.vstack([np.zeros((ticks, 2)), run_up]))
        self._bearing = float(self.state[2]) - heading(*self._reading.quaternion)
        self._origin = self.state[:2] - _rotation(self._bearing) @ self._reading.position[:2]
        return self._session


def _rotation(angle: float) -> Array:
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
