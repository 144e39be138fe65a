"""The batched evaluation of long barriers, against CasADi's own."""

import casadi
import numpy as np
import pytest

from sack.control.mpc.barriers.tape import batched


def chain(x, last=casadi.sqrt):
    """Some links, in every operation that the tape knows."""
    angle, tip = 0, casadi.vertcat(0.3, 0)
    for k in range(4):
        angle -= x[k]
        tip += casadi.vertcat(casadi.cos(angle), -casadi.sin(2 * angle)) / (2 + x[k] ** 2)
    value = casadi.vertcat(tip, last(casadi.sumsqr(tip)), 1.5, x[1])
    return casadi.Function("chain", [x], [value, casadi.densify(casadi.vec(casadi.jacobian(value, x)))], {"cse": True})


@pytest.mark.parametrize("count", [1, 16, 37])
def test_it_gives_casadis_very_numbers(count):
    function, states = chain(casadi.SX.sym("x", 5)), np.zeros((count, 5))
    outputs = np.full((count, 5), np.nan), np.full((count, 25), np.nan)
    evaluate = batched(function, states, *outputs)
    for seed in range(2):
        states[:] = np.random.default_rng(seed).normal(size=states.shape)
        evaluate()
        for ours, theirs in zip(outputs, function(states.T), strict=True):
            np.testing.assert_array_equal(ours, theirs.full().T)


def test_an_operation_that_it_lacks_is_left_to_casadi():
    assert (
        batched(chain(casadi.SX.sym("x", 5), casadi.erf), np.zeros((1, 5)), np.zeros((1, 5)), np.zeros((1, 25))) is None
    )
