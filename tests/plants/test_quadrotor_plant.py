import numpy as np
import pytest

from sack.plants import make_plant, minimum_snap


def test_steady_wind_and_extra_mass_match_the_closed_form():
    quad = make_plant("quadrotor", mass_shift=0.3, wind_speed=5, wind_gust=0, wind_veer=0)
    for _ in range(100):
        x = quad.step([9.81, 9.81])
    push = 0.1 * 25 / np.sqrt(2)
    acceleration = np.array([push / 2.6, (19.62 + push) / 2.6 - 9.81, 0])
    np.testing.assert_allclose(x, np.concatenate([acceleration / 2, acceleration]), atol=1e-10)


def test_the_second_rotor_tilts_it_toward_negative_y():
    quad = make_plant("quadrotor")
    for _ in range(100):
        x = quad.step([9, 11])
    assert x[2] == pytest.approx(0.2 * 2 / 2)
    assert x[0] < 0


def test_wind_varies_within_its_limits_and_follows_the_seed():
    quad = make_plant("quadrotor", wind_speed=5)

    def wind(seed):
        quad.reset(quad.home, np.random.default_rng(seed))
        return np.array([quad.wind(k) for k in range(1500)])

    first = wind(0)
    assert (np.abs(first - [5, np.pi / 4]) <= [1.5, 0.5]).all()
    assert (first.std(axis=0) > [0.3, 0.1]).all()
    np.testing.assert_array_equal(first, wind(0))
    assert np.abs(first - wind(1)).max() > 0.5


def test_reference_tilt_points_the_thrust_along_the_path():
    quad = make_plant("quadrotor")
    curve = minimum_snap([[0, 0], [3, 1], [6, -1]], 3.0)
    time = np.arange(0, curve.x[-1], quad.dt)
    states = quad.reference_states(curve(time))
    thrusts = np.linalg.norm(curve(time, 2) + np.array([0, 9.81]), axis=1)
    assert np.abs(states[:, 2]).max() > 0.2
    for k in range(5, len(time) - 5, 20):
        np.testing.assert_allclose(quad.linearise(states[k], [thrusts[k]] * 2)[0][:5], states[k + 1, :5], atol=5e-4)
