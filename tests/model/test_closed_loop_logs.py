"""The warning about inputs that follow from the states."""

import numpy as np
import pytest

from sack.model.screening import find_gaps

BLURS = {
    "exact": lambda x, rng: x,
    "rounded": lambda x, rng: x.round(2),
    "noisy": lambda x, rng: x + 0.01 * rng.normal(size=x.shape),
}


def warnings_of(blur, excitation, hold=1, sees_noise=False):
    """A damped mass on a spring under a PD law, with noise on its input that is held for `hold` steps."""
    rng, logs = np.random.default_rng(0), []
    for _ in range(15):
        x, states, inputs = rng.uniform(-2, 2, 2), [], []
        for dither in excitation * rng.normal(size=120 // hold).repeat(hold):
            states.append(BLURS[blur](x, rng))
            inputs.append([dither - np.dot([3, 1.5], states[-1] if sees_noise else x)])
            x = x + 0.03 * np.array([x[1], inputs[-1][0] - x[0] - 0.2 * x[1]])
        logs.append((np.array(states), np.array(inputs[:-1])))
    return find_gaps(logs, ["x", "v"], ["force"])


@pytest.mark.parametrize("blur", BLURS)
def test_an_input_that_follows_from_the_states_is_named(blur):
    (message,) = warnings_of(blur, 0.0)
    assert "'force' was never excited by itself" in message


@pytest.mark.parametrize("blur", BLURS)
@pytest.mark.parametrize(("excitation", "hold"), [(0.1, 1), (1.0, 1), (0.2, 10), (1.0, 20)])
@pytest.mark.parametrize("sees_noise", [False, True])
def test_an_excited_input_is_not(blur, excitation, hold, sees_noise):
    assert warnings_of(blur, excitation, hold, sees_noise) == []
