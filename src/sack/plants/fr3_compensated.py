"""The FR3 as libfranka and franka_gazebo present it."""

from sack.plants.fr3 import FR3


class CompensatedFR3(FR3):
    """The robot adds the torque that holds its own weight to each command, so that the arm moves as if weightless.

    `resistive_torque` takes its share of the command alone, and the torque limits apply to the command.
    """

    compensates_gravity = True
