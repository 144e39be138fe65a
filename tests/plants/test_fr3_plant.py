import casadi as ca
import mujoco
import numpy as np
import pytest

from sack import SackError
from sack.plants import chain, fr3_model, make_plant

# From an independent URDF of the FR3, with no hand.
Q = np.array([0.3, -0.3, 0.2, -2, 0.1, 1.9, 0.8])
FLANGE = [0.4176, 0.2496, 0.6010]
GRAVITY_TORQUES = [0, -16.2851, -1.8082, 19.5512, 0.7863, 1.6779, -0.0102]


def at_rest(xml, q):
    model = mujoco.MjModel.from_xml_string(xml)
    data = mujoco.MjData(model)
    data.qpos = q
    mujoco.mj_forward(model, data)
    return data


def test_mujoco_model_matches_an_independent_urdf():
    data = at_rest(fr3_model.mjcf(0.01, links=fr3_model.BARE_LINKS), Q)
    np.testing.assert_allclose(data.site_xpos[0], FLANGE, atol=1e-4)
    np.testing.assert_allclose(data.qfrc_bias, GRAVITY_TORQUES, atol=1e-4)


def test_symbolic_model_matches_an_independent_urdf():
    rest = ca.DM.zeros(7)
    origin, rotation = chain.end_pose(fr3_model.BARE_LINKS, Q)
    np.testing.assert_allclose((origin + 0.107 * rotation[:, 2]).full().ravel(), FLANGE, atol=1e-4)
    torques = chain.inverse_dynamics(fr3_model.BARE_LINKS, Q, rest, rest)
    np.testing.assert_allclose(torques.full().ravel(), GRAVITY_TORQUES, atol=1e-4)


def test_mujoco_step_agrees_with_newton_euler_at_a_tenth_of_the_step():
    fr3, fine = make_plant("fr3"), make_plant("fr3", dt=0.001).nominal_dynamics()
    rng = np.random.default_rng(0)
    x = np.concatenate([Q, rng.normal(0, 0.7, 7)])
    fr3.reset(x)
    for torque in GRAVITY_TORQUES + rng.normal(0, 2, (20, 7)):
        coarse = fr3.step(torque)
        for _ in range(10):
            x = fine(x, torque).full().ravel()
    np.testing.assert_allclose(coarse, x, atol=1e-5)


def test_resistive_torque_takes_its_share_of_the_command():
    fr3 = make_plant("fr3", resistive_torque=0.4)
    holding = at_rest(fr3_model.mjcf(0.01), fr3.home[:7]).qfrc_bias
    np.testing.assert_allclose(fr3.step(holding / 0.6), fr3.home, atol=1e-9)
    assert np.abs(fr3.step(holding)[7:]).max() > 0.05


def test_dry_friction_resists_a_small_torque():
    free, stiff = make_plant("fr3"), make_plant("fr3", friction=1.0)
    torque = at_rest(fr3_model.mjcf(0.01), free.home[:7]).qfrc_bias + 0.3
    for _ in range(20):
        moved = [np.abs(plant.step(torque) - plant.home).max() for plant in (free, stiff)]
    assert moved[1] < moved[0] / 10


@pytest.mark.parametrize("direction", [1, -1])
def test_references_keep_the_hand_level_and_along_the_path(direction):
    fr3 = make_plant("fr3")
    angle = direction * np.linspace(-0.65, 0.65, 200)
    centre = np.array([0.1, 0, 0.35])
    path = centre + 0.45 * np.column_stack([np.cos(angle), np.sin(angle), np.zeros(200)])
    radii = np.linalg.norm(fr3.footprints(fr3.reference_states(path)) - centre[:2], axis=2)
    inner, outer = 0.45 - 0.063 / 2, 0.45 + 0.063 / 2
    inner_corner, outer_corner = np.hypot([inner, outer], 0.205 / 2)
    expected = [outer_corner, inner_corner, inner, inner_corner, outer_corner, outer]
    np.testing.assert_allclose(radii[1:-1], np.tile(expected, (198, 1)), atol=1e-9)
    with pytest.raises(SackError, match="reach"):
        fr3.reference_states([[1.2, 0, 0.3]])


def test_end_stops_hold_under_full_torque():
    fr3 = make_plant("fr3")
    signs = np.repeat(np.random.default_rng(0).choice([-1, 1], (10, 7)), 100, axis=0)
    states = np.array([fr3.step(sign * fr3.input_bounds[1]) for sign in signs])
    assert (states[:, :7] > fr3_model.LOWER - 0.5).all()
    assert (states[:, :7] < fr3_model.UPPER + 0.5).all()


def test_with_gravity_compensated_a_loss_of_torque_does_not_drop_the_arm():
    x, command = np.concatenate([Q, np.zeros(7)]), np.array([1, 2, -1, 1, 0.2, -0.2, 0.1])
    weight = chain.inverse_dynamics(fr3_model.LINKS, Q, ca.DM.zeros(7), ca.DM.zeros(7)).full().ravel()
    compensated, plain = make_plant("fr3_compensated", resistive_torque=0.4), make_plant("fr3")
    compensated.reset(x), plain.reset(x)
    np.testing.assert_allclose(compensated.step(np.zeros(7)), x, atol=1e-12)
    np.testing.assert_allclose(compensated.step(command), plain.step(0.6 * command + weight), atol=2e-5)
    nominal = compensated.nominal_dynamics()(x, 0.6 * command).full().ravel()
    np.testing.assert_allclose(compensated.state, nominal, atol=1e-8)
