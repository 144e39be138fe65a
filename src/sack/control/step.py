"""What one control step returns."""

from typing import NamedTuple

from sack.core.arrays import Array

OK = "ok"  # Solved, with no soft row relaxed.
RELAXED = "relaxed"  # Solved, but a soft row gave way by `slack`.
OUTLIER = "outlier"  # The state or the applied input was implausible, and the expected one stood in for it.
UNRELIABLE = "unreliable"  # The model or the plan cannot be trusted. `Controller.diagnose` says why.
INFEASIBLE = "infeasible"  # No input keeps the hard constraints. This one violates them least.
INSIDE_BARRIER = "inside_barrier"  # The state is unsafe already. The input steers out.
ITERATION_LIMIT = "iteration_limit"  # The solver ran out of iterations or time. The input is the best so far.
SOLVER_FAILED = "solver_failed"  # The problem or its answer was unusable. The input is the last plan's next.

# From best to worst. Where several apply, the worst is reported.
STATUSES = (OK, RELAXED, OUTLIER, UNRELIABLE, INFEASIBLE, INSIDE_BARRIER, ITERATION_LIMIT, SOLVER_FAILED)
FAILURES = (ITERATION_LIMIT, SOLVER_FAILED)


class Step(NamedTuple):
    """The outcome of a step.

    input: (nu,), always finite and within the bounds.
    status: one of `STATUSES`.
    margin: the one-step error that the barriers allow for, in the units of the states that they involve.
    slack: by how much the worst soft row gave way: a barrier's in the same units, and a user's limit's in its own.
    residual: the size of the error that the previous step's margin was to cover. NaN on the first step.
    """

    input: Array
    status: str
    margin: float
    slack: float
    residual: float = float("nan")
