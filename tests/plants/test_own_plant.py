"""A plant that gives only its sizes, bounds and dynamics."""

import math

import casadi as ca
import numpy as np
import pytest

from sack import SackError
from sack.plants import Plant, make_plant

SOURCE = """
import casadi
from sack.plants import Plant

class Pendulum(Plant):
    nx, nu = 2, 1
    input_bounds = ([-15], [15])
    keywords = ("mass",)
    mass = 1.0

    def dynamics(self, x, u):
        return [x[1], u[0] / self.mass + 9.81 * casadi.sin(x[0])]
"""


class Cart(Plant):
    nx, nu = 2, 1
    input_bounds = ([-5], [5])

    def dynamics(self, x, u):
        return [x[1], u[0]]


def test_an_inverted_pendulum_from_a_file_gets_training_data(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    plant = make_plant(f"{tmp_path / 'mine.py'}:Pendulum", mass=2)
    assert plant.step([2])[1] == pytest.approx(0.01, rel=1e-3)
    angles = np.concatenate([run.states[:, 0] for run in plant.training_data(0, 10)])
    assert angles.std() > 0.3
    assert np.abs(angles).max() < np.pi / 2


def test_a_plant_from_a_module(tmp_path, monkeypatch):
    (tmp_path / "my_pendulum.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    assert make_plant("my_pendulum:Pendulum", dt=0.05).dt == 0.05


def test_default_references_invert_the_position_and_its_rate():
    class Crank(Cart):
        def position(self, x):
            return ca.sin(x[0])

    angle = np.linspace(0, 1, 101)
    states = Crank().reference_states(np.sin(angle)[:, None])
    np.testing.assert_allclose(states[1:-1], np.column_stack([angle, np.ones(101)])[1:-1], atol=1e-4)
    with pytest.raises(SackError, match="path point 1"):
        Crank().reference_states([[0], [2]])


def test_a_unicycle_gets_training_data_though_no_lqr_stabilises_it():
    class Unicycle(Plant):
        nx, nu, dt = 3, 2, 0.1
        input_bounds = ([-1, -2], [1, 2])
        position_states = (0, 1)

        def dynamics(self, x, u):
            return [u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1]]

    assert (Unicycle().training_data(0, 1, 30)[0].inputs.std(axis=0) > 0.05).all()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"dynamics": lambda self, x, u: [x[1]]}, r"shape \(1, 1\), expected \(2, 1\)"),
        ({"dynamics": lambda self, x, u: [x[1], math.sin(x[0])]}, "casadi.sin"),
        ({"dynamics": Plant.dynamics}, "needs a method dynamics"),
        ({"input_bounds": ([5], [-5])}, "lower < upper"),
        ({"input_bounds": (-5, 5)}, "input_bounds has shape"),
        ({"keywords": ("mass",)}, "must define mass"),
        ({"state_names": ("x",)}, "2 and 1 entries"),
    ],
)
def test_mistakes_are_named_at_construction(members, message):
    with pytest.raises(SackError, match=message):
        type("Mine", (Cart,), members)()


def test_a_diverging_training_run_is_refused():
    with pytest.raises(SackError, match="diverged"):
        type("Mine", (Cart,), {"dynamics": lambda self, x, u: [x[1], 400 * x[0] + u[0]]})().training_data()


def test_bad_sources_are_named(tmp_path):
    (tmp_path / "broken.py").write_text("def (")
    for name, message in [
        (f"{tmp_path}/absent.py:Cart", "FileNotFoundError"),
        (f"{tmp_path}/broken.py:Cart", "SyntaxError"),
        ("pathlib:Path", "no subclass"),
    ]:
        with pytest.raises(SackError, match=message):
            make_plant(name)
