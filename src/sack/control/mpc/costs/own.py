"""A user's cost, checked at every call."""

from typing import Any

from sack.control.mpc.own_parts import OwnPart
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective
from sack.core.errors import SackError


class OwnCost(OwnPart):
    """The part needs `add_to(objective, plan)`. The objective checks the shapes of what it is given."""

    def __init__(self, part: Any, place: str) -> None:
        super().__init__(part, place, "add_to", "(objective, plan)")

    def add_to(self, objective: Objective, plan: Plan) -> None:
        returned = self.call(self.part, objective, plan.for_user())
        if returned is not None:
            raise SackError(f"{self.label}: add_to must return nothing, and call objective.add_squares or add_slope")
