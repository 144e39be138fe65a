"""The TurtleBot3 Burger of Section VI-D in MuJoCo. With its gap, it stands in for the paper's hardware."""

import math
from typing import Any

import mujoco
import numpy as np

from sack.plants.turtlebot_base import SETTLING_TIME, DifferentialDrive, heading
from sack.plants.turtlebot_model import WHEEL_RADIUS, mjcf


class TurtleBot(DifferentialDrive):
    """A free body whose wheels and caster touch the ground, in MuJoCo."""

    def shift(self, **keywords: Any) -> None:
        before, drive = self._data, self._drive
        super().shift(**keywords)
        self._keep_rolling(drive)
        self._place(before.qpos[7])
        self._data.qvel = before.qvel

    def _roll(self, rims: list[tuple[float, float]]) -> tuple[float, float, float]:
        control = self._data.ctrl
        for left, right in rims:
            control[0], control[1] = left / WHEEL_RADIUS, right / WHEEL_RADIUS
            mujoco.mj_step(self._model, self._data)
        x, y, _, *quaternion = self._data.qpos[:7].tolist()
        return x, y, heading(*quaternion)

    def _build(self) -> None:
        super()._build()
        self._model = mujoco.MjModel.from_xml_string(mjcf(self.geometry, self._drive.tick))
        self._data = mujoco.MjData(self._model)

    def _place(self, wheel_angle: float) -> None:
        """Let the robot settle on its wheels, then move it to the present state's pose."""
        mujoco.mj_resetData(self._model, self._data)
        pose = self._data.qpos
        pose[2], pose[7] = self.geometry.left_radius + self.geometry.eccentricity, wheel_angle
        mujoco.mj_step(self._model, self._data, math.ceil(SETTLING_TIME / self._drive.tick))
        half = (self.state[2] - heading(*pose[3:7].tolist())) / 2
        mujoco.mju_mulQuat(pose[3:7], np.array([math.cos(half), 0, 0, math.sin(half)]), pose[3:7].copy())
        pose[:2] = self.state[:2]
        self._data.qvel = 0
