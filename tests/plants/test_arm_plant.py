import mujoco
import numpy as np
import pytest

from sack import SackError
from sack.plants import make_plant

X0 = np.array([0.3, 1.1, 0.6, 0.8, -1.2, 0.5])


def mujoco_arm(mass):
    """The arm from its description alone: three rods of 1 m, the last hinged about a horizontal axis."""
    rod = f'<inertial pos="0.5 0 0" mass="{mass}" diaginertia="1e-12 {mass / 12} {mass / 12}"/>'
    model = mujoco.MjModel.from_xml_string(f"""
        <mujoco><option timestep="0.001" integrator="RK4"><flag energy="enable"/></option><worldbody>
          <body><joint axis="0 0 1"/>{rod}
            <body pos="1 0 0"><joint axis="0 0 1"/>{rod}
              <body pos="1 0 0"><joint axis="0 -1 0"/>{rod}<site pos="1 0 0"/></body>
          </body></body>
        </worldbody></mujoco>""")
    return model, mujoco.MjData(model)


@pytest.mark.parametrize("shift", [-0.6, 0.0, 0.9])
def test_agrees_with_mujoco(shift):
    arm = make_plant("arm", mass_shift=shift)
    arm.reset(X0)
    model, data = mujoco_arm(0.6 * (1 + shift))
    data.qpos, data.qvel = X0[:3], X0[3:]
    for torque in np.random.default_rng(0).normal(0, 2, (100, 3)):
        x = arm.step(torque)
        data.qfrc_applied = torque
        mujoco.mj_step(model, data, 10)
    mujoco.mj_forward(model, data)
    np.testing.assert_allclose(x, np.concatenate([data.qpos, data.qvel]), atol=1e-4)
    np.testing.assert_allclose(arm.positions([x])[0], data.site_xpos[0], atol=1e-4)


def test_conserves_energy_with_no_torque():
    arm = make_plant("arm")
    arm.reset(X0)
    model, data = mujoco_arm(0.6)
    energies = []
    for _ in range(500):
        data.qpos, data.qvel = np.split(arm.step(np.zeros(3)), 2)
        mujoco.mj_forward(model, data)
        energies.append(data.energy.copy())
    assert np.ptp(energies, axis=0).min() > 1  # joules do change hands
    assert np.ptp(np.sum(energies, axis=1)) < 1e-4


def test_refuses_a_path_out_of_reach():
    with pytest.raises(SackError, match=r"path point 1.*reach"):
        make_plant("arm").reference_states([[2, 0, 0], [3.1, 0, 0]])
