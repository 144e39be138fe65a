"""What a step needs of a cost."""

from typing import Any, Protocol

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective


class Cost(Protocol):
    """One term of what a plan minimises."""

    @property
    def memory(self) -> Any: ...

    def add_to(self, objective: Objective, plan: Plan) -> None:
        """Add the term, as a quadratic about the plan."""
