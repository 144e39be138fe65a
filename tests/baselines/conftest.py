import numpy as np
import pytest

from sack.model.koopman import KoopmanModel

DT = 0.05


@pytest.fixture(scope="session")
def puck():
    """A unit mass in the plane, with the states (x, y, vx, vy)."""
    a = np.eye(4) + DT * np.eye(4, k=2)
    return KoopmanModel.from_linear(a, np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)]), DT)


@pytest.fixture(scope="session")
def puck_task():
    return {"horizon": 12, "state_weights": [100, 100, 1, 1], "input_weights": [0.01, 0.01], "input_bounds": (-8, 8)}


@pytest.fixture(scope="session")
def drive(puck):
    """Close the loop on a puck with another gain and a side force. Returns the states and the steps."""

    def run(controller, reference, steps, gain=0.8, force=(0.5, -0.3), noise=1e-5):
        rng, states, answers = np.random.default_rng(0), [reference(np.zeros(1))[0]], []
        for k in range(steps):
            measured = states[-1] + noise * rng.normal(size=4)
            answers.append(controller.step(measured, reference(DT * np.arange(k, k + 13))))
            states.append(puck.A[:4, :4] @ states[-1] + puck.B[:4] @ (gain * answers[-1].input + force))
        return np.array(states), answers

    return run


@pytest.fixture(scope="session")
def circle():
    return lambda t: np.column_stack([np.cos(t), np.sin(t), -np.sin(t), np.cos(t)])
