"""Plans on which hundreds of rows bind. DAQP, which is exact, checks the interior-point method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import drive, lifted_puck, puck, puck_controller, tangle_with_history

import sack
from sack.control.mpc.solver import stagewise
from sack.control.mpc.solver.crowded import CrowdedSolver
from sack.control.paper import parts

WALL = sack.Barrier(lambda x: 3.0 - x[0])
TASKS = {
    "a wall and a post": {"barriers": [WALL, sack.Obstacle((1.0, 0.1), 0.3)]},
    "room to stop": {"barriers": [sack.Barrier(lambda x: 9.0 - x[0])], "input_bounds": (-0.2, 0.2)},
    "bounds on rates and states": {"input_rate_bounds": (-0.05, 0.05), "state_bounds": (-9, [9, 9, 0.8, 0.8])},
    "a wall that is too near": {"barriers": [sack.Barrier(lambda x: 0.02 - x[0])], "input_bounds": (-1, 1)},
    "rates against a wall": {"barriers": [sack.Barrier(lambda x: 0.1 - x[0])], "input_rate_bounds": (-0.02, 0.02)},
}


@pytest.fixture
def solves(monkeypatch):
    """The outcome of each of the interior-point method's solves."""
    outcomes, solve = [], CrowdedSolver.solve
    monkeypatch.setattr(CrowdedSolver, "solve", lambda *given: outcomes.append(solve(*given)) or outcomes[-1])
    return outcomes


def by_each_solver(monkeypatch, build, x, goal):
    monkeypatch.setattr(stagewise, "LONG_PLAN", 0)
    for many_rows in (0, 10**9):
        monkeypatch.setattr(stagewise, "MANY_ROWS", many_rows)
        controller = build()
        yield controller.step(x, goal), controller


@pytest.mark.parametrize("task", TASKS)
def test_it_finds_the_plan_and_the_status_that_daqp_does(monkeypatch, solves, task):
    def build():
        return puck_controller(horizon=40, **TASKS[task])

    (ours, one), (exact, other) = by_each_solver(monkeypatch, build, [0, 0, 0.7, 0], [10, 1, 0, 0])
    assert solves and all(outcome.solved for outcome in solves)
    assert ours.status == exact.status and (ours.status == "infeasible") == ("wall" in task and "post" not in task)
    assert_allclose(one.planned_inputs, other.planned_inputs, atol=2e-3)
    assert set(other.diagnose().failing) == set(one.diagnose().failing)
    binding = [{name for name in each.diagnose().binding if "stop before the" not in name} for each in (one, other)]
    assert binding[0] == binding[1]  # Room to stop before a bound that is reached binds with no force.


def test_it_does_so_with_history_and_dead_time(monkeypatch, solves):
    def build():
        return sack.Controller(tangle_with_history(False), 12, input_bounds=(-0.5, 0.5), input_rate_bounds=(-0.2, 0.2))

    (_, one), (_, other) = by_each_solver(monkeypatch, build, np.zeros(5), np.ones(5))
    assert solves and abs(other.planned_inputs).max() == pytest.approx(0.5)
    assert_allclose(one.planned_inputs, other.planned_inputs, atol=1e-3)


def test_a_long_plan_takes_no_more_iterations_than_a_shorter_one_and_stops_at_the_wall(solves):
    most = []
    for horizon in (250, 1000):
        solves.clear()
        controller = puck_controller(horizon=horizon, barriers=[WALL], input_bounds=(-0.1, 0.1))
        statuses = drive(controller, np.zeros(4), [4, 0, 0, 0], 3)[1]
        assert set(statuses) <= {"ok", "relaxed"} and 2.9 < controller.plan[:, 0].max() <= 3.0
        most.append(max(outcome.iterations for outcome in solves))
    assert most[1] < 2 * most[0]


def test_a_budget_that_is_too_small_is_reported(solves):
    controller = puck_controller(horizon=300, barriers=[WALL], solver_iterations=50)
    assert controller.step(np.zeros(4), [4, 0, 0, 0]).status == "iteration_limit"
    assert not solves[-1].solved


@pytest.mark.parametrize("model", [puck, lifted_puck])
def test_the_papers_long_plan_is_the_same_stage_by_stage_as_condensed(monkeypatch, model):
    def planned(most_dense):
        monkeypatch.setattr(parts, "MOST_DENSE", most_dense)
        controller = sack.Controller(model(), 170, [10, 10, 1, 1], 0.1, (-1, 1), [WALL], "sack_n")
        controller.step(np.zeros(4), [4, 0, 0, 0])
        return type(controller.parts.solver.qp), controller.planned_inputs

    (kind, ours), (other_kind, dense) = planned(parts.MOST_DENSE), planned(10**9)
    assert kind is stagewise.StagewiseQP is not other_kind
    assert_allclose(ours, dense, atol=2e-3)
