import numpy as np
import pytest

import sack
from sack.baselines import make_baseline, make_monitor
from sack.baselines.nak import NeuralResidualLaw


@pytest.mark.parametrize(("l1", "l2"), [(0.0, 0.0), (1e-3, 1e-2), (1.0, 0.01)])
def test_the_law_matches_torch_adam(puck, l1, l2):
    import torch

    rng = np.random.default_rng(0)
    regressors, successors = rng.normal(size=(10, 7)), rng.normal(size=(10, 5))
    successors[:, 4] = regressors[:, 4] = 1.0
    operator = puck.operator.copy()
    NeuralResidualLaw(puck, learning_rate=5e-3, l1=l1, l2=l2).update(operator, regressors, successors)

    trained = torch.zeros(4, 7, dtype=torch.float64, requires_grad=True)
    adam, target = torch.optim.Adam([trained], lr=5e-3), torch.tensor(successors - regressors @ puck.operator.T)
    for _ in range(10):
        adam.zero_grad()
        layer = torch.cat([trained, torch.zeros(1, 7)])
        loss = torch.nn.functional.mse_loss(torch.tensor(regressors) @ layer.T, target)
        (loss + l1 * layer.abs().sum() + l2 * (layer[:, :5].norm() + layer[:, 5:].norm())).backward()
        adam.step()
    assert trained.abs().max() > 1e-3
    np.testing.assert_allclose((operator - puck.operator)[:4], trained.detach().numpy(), atol=1e-12)
    assert (operator[4] == puck.operator[4]).all()


def test_it_predicts_and_tracks_better_than_the_frozen_model(puck, puck_task, drive, circle):
    figures = []
    for controller in (make_baseline("nak", puck, **puck_task), sack.Controller(puck, **puck_task, preset="nk")):
        states, steps = drive(controller, circle, 200)
        error = (states - circle(puck.dt * np.arange(201)))[100:, :2]
        figures.append((np.mean([step.residual for step in steps[100:]]), np.linalg.norm(error)))
    assert figures[0][0] < 0.1 * figures[1][0]
    assert figures[0][1] < 0.5 * figures[1][1]


@pytest.mark.parametrize(
    ("name", "options"), [("nak", {"window": 25}), ("ack", {"window": 25}), ("ack", {"form": "cumulative"})]
)
def test_replay_learns_what_the_controller_did(puck, puck_task, drive, circle, name, options):
    controller, monitor = make_baseline(name, puck, **puck_task, **options), make_monitor(name, puck, **options)
    states, steps = drive(controller, circle, 60, noise=0.0)
    inputs = np.array([step.input for step in steps])
    for k in range(60):
        monitor.observe(states[k], inputs[k - 1] if k else None)
    forecast = monitor.forecaster()(states[0], inputs[:5])
    np.testing.assert_allclose(forecast, controller.forecaster()(states[0], inputs[:5]), atol=1e-12)
    assert abs(forecast - puck.predict(states[0], inputs[:5])).max() > 1e-2


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("nac", {}, "unknown baseline"),
        ("nak", {"learning_rate": -1}, "learning_rate"),
        ("nak", {"epoch": 3}, "epoch"),
        ("ack", {"form": "all"}, "form"),
        ("ack", {"step_size": 1}, "unknown option 'step_size'"),
        ("ack", {"barriers": [sack.Obstacle((0, 0), 1)]}, "cannot keep barriers"),
        ("ack", {"input_weights": [0, 1]}, "input_weights"),
        ("ack", {"input_bounds": (1, -1)}, "no room"),
        ("gmpc", {}, "nominal_dynamics"),
        ("gmpc", {"horizon": 0}, "horizon"),
    ],
)
def test_refusals_name_the_cause(puck, puck_task, name, change, message):
    with pytest.raises(sack.SackError, match=message):
        make_baseline(name, puck, **puck_task | change)
