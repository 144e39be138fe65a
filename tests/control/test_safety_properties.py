"""Random plants, units, weights, limits and fields of obstacles. Each plan is checked afresh here."""

import casadi
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from small_models import in_units

import sack

pytestmark = pytest.mark.filterwarnings("ignore:a horizon of")
TOLERANCE = 2e-6  # of a typical state or input


class Draw:
    """A planar robot with two forces, in random units. It starts at rest at the origin, which is safe."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        dt, spring, drag = rng.choice([0.02, 0.05, 0.1]), rng.choice([0, 0, -1, 1]), rng.choice([0, 0.5])
        mixing = np.eye(2) + 0.3 * rng.normal(size=(2, 2))
        self.a = np.eye(4) + dt * np.kron([[0, 1], [0.2 * spring, -drag]], np.eye(2))
        self.b = dt * np.kron([[dt / 2], [1]], mixing)
        self.length, self.force = 10 ** rng.uniform(-4, 4, 2)
        plain = sack.KoopmanModel.from_linear(self.a, self.b, dt)
        self.model = in_units(plain, self.length, self.force)
        self.preset = rng.choice(["sack_plus", "sack_plus", "sack", "nk"])
        self.horizon, self.goal = int(rng.choice([3, 10, 25])), 10 ** rng.uniform(0.3, 3) * np.array([1, 0.1, 0, 0])
        span = rng.choice([1, 12])
        self.q = 10 ** rng.uniform(-span, span, 4) / self.length**2
        self.r = 10 ** rng.uniform(-span, span, 2) / self.force**2
        self.rate = rng.choice([np.inf, 0.5])
        self.coupling = rng.choice([np.inf, 2.5])
        self.posts = self.clear_of_start(rng.choice([0, 3, 30]), 0.2)
        self.points = self.clear_of_start(rng.choice([0, 40, 400]), 0.08)
        corners = np.array([2, 0]) + rng.uniform(-1, 1, (6, 2))
        self.hulls = [ConvexHull(corners)] if rng.random() < 0.4 else []
        self.top_speed = rng.choice([np.inf, 1.5])

    def clear_of_start(self, count, radius):
        centres = self.rng.uniform([-1, -3], [5, 3], (count, 2))
        return centres[np.linalg.norm(centres, axis=1) > radius + 0.2]

    def controller(self):
        length, force = self.length, self.force
        barriers = [sack.Obstacle(length * centre, length * 0.2) for centre in self.posts]
        barriers += [sack.Points(length * self.points, length * 0.08)]
        barriers += [sack.Polygon(length * hull.points[hull.vertices]) for hull in self.hulls]
        if self.top_speed < np.inf:
            barriers.append(sack.Barrier(lambda x: (self.top_speed * length) ** 2 - casadi.sumsqr(x[2:])))
        return sack.Controller(
            *(self.model, self.horizon, self.q, self.r, (-2 * force, 2 * force), barriers, self.preset),
            input_rate_bounds=(-self.rate * force, self.rate * force),
            input_constraints=([[1, 1], [-1, -1]], self.coupling * force),
        )

    def input_excess(self, inputs, previous):
        changes = np.diff(inputs, axis=0, prepend=[previous])
        return max(abs(inputs).max() - 2, abs(changes).max() - self.rate, abs(inputs.sum(axis=1)).max() - self.coupling)

    def depth(self, states):
        """How far the worst state is inside anything."""
        places, depths = states[:, None, :2], [np.linalg.norm(states[:, 2:], axis=1).max() - self.top_speed]
        for centres, radius in ((self.posts, 0.2), (self.points, 0.08)):
            depths.append(radius - np.linalg.norm(places - centres, axis=2).min(initial=np.inf))
        for hull in self.hulls:
            depths.append(-(states[:, :2] @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1).min())
        return max(depths)

    def drive(self, count):
        """Yields each step with its plan, its planned inputs, the input before and the next state, in plain units."""
        controller, x, u = self.controller(), np.zeros(4), np.zeros(2)
        for _ in range(count):
            step = controller.step(self.length * x, self.length * self.goal)
            previous, u = u, step.input / self.force
            x = self.a @ x + self.b @ u
            yield step, controller.plan / self.length, controller.planned_inputs / self.force, previous, x


@pytest.mark.parametrize("seed", range(40))
def test_no_step_says_ok_while_its_plan_breaks_a_row(seed):
    draw, statuses = Draw(seed), []
    for step, plan, inputs, previous, following in draw.drive(25):
        statuses.append(step.status)
        assert draw.input_excess(inputs[:1], previous) <= 1e-9
        if step.status in ("ok", "relaxed"):
            assert draw.input_excess(inputs, previous) <= TOLERANCE
            assert draw.depth(plan) <= TOLERANCE
            np.testing.assert_allclose(plan[1:], plan[:-1] @ draw.a.T + inputs @ draw.b.T, atol=1e-4)
        if draw.preset == "sack_plus":
            assert draw.depth(following[None]) <= 0
    assert statuses[0] in ("ok", "relaxed")  # Standing still is safe.
    assert not {"iteration_limit", "solver_failed"} & set(statuses)
