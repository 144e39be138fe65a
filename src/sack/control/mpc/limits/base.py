"""What a step needs of a limit."""

from collections.abc import Sequence
from typing import Any, Protocol

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import Rows


class Limit(Protocol):
    """The same few inequalities at every stage of a plan."""

    names: Sequence[str]  # one for each row of a stage
    kinds: Sequence[int]  # how firm each is: see `solver.rows`
    curved: bool  # whether its rows hold only near the plan, so that the answer has to be checked against it

    @property
    def memory(self) -> Any: ...

    def rows(self, plan: Plan) -> Rows | None:
        """The rows, linearised about the plan, or None if they bound nothing now. They hold until the next call.

        The solver's kernels check no types: every field must be a C-contiguous array of floats, and `scale` is needed.
        """
