"""Each shipped scenario has its stated size, and its obstacles are really in the way."""

import numpy as np
import pytest

import sack
from sack.config.resolved import load_config
from sack.config.schema import Curve
from sack.experiments.controllers import build_pilot
from sack.experiments.curves import Track, arc_length, progress_at
from sack.experiments.metrics import clearance, distance_to_polyline, headroom, separations
from sack.experiments.scenario import build_scenario
from sack.plants.fr3 import inverse_kinematics
from sack.plants.symbolic import evaluate_points

CONFIG = load_config()


def scenario(experiment, case="main", seed=0):
    return build_scenario(CONFIG.case(experiment, case).settings_for(seed), seed)


def duration(built):
    return (built.steps - 1) * built.plants[0].dt


def depths(scene):
    """How far the nearest path passes inside each safety radius."""
    paths = [path[::3, : scene.obstacles.shape[1]] for path in scene.paths]
    return scene.radii - np.min([distance_to_polyline(scene.obstacles, path) for path in paths], axis=0)


@pytest.mark.parametrize("shape", ["petal", "hypotrochoid"])
def test_flat_shapes_are_half_a_metre_across_in_ten_seconds(shape):
    built = scenario("arm_shapes", shape)
    path = built.scene.paths[0]
    axes = np.linalg.svd(path - path.mean(axis=0), full_matrices=False)[2]
    assert duration(built) == pytest.approx(10)
    assert path[0] == pytest.approx(path[-1])
    assert np.ptp(path @ axes.T, axis=0)[:2].min() >= 0.499
    assert 0.1 < abs(axes[2, 0]) < 0.9  # the plane is tilted


def test_helix_has_six_turns_of_the_stated_radius():
    built = scenario("arm_shapes", "helix")
    x, y, z = (built.scene.paths[0] - (2, 0, 0)).T
    assert duration(built) == pytest.approx(20)
    assert np.hypot(x, y) == pytest.approx(0.15)
    assert np.ptp(np.unwrap(np.arctan2(y, x))) == pytest.approx(12 * np.pi)
    assert np.ptp(z) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("experiment", "case", "length", "seconds", "obstacles", "noise", "shift"),
    [
        ("arm_obstacles", "main", 2, 20, 3, 1e-4, {"mass_shift": -0.4}),
        ("arm_corridor", "main", 2, 20, 0, 1e-4, {"mass_shift": -0.6}),
        ("quad_pair", "main", 10, 15, 3, 1e-3, {"mass_shift": 0.2, "wind_speed": 3}),
        ("quad_obstacles", "main", 10, 15, 3, 1e-3, {"mass_shift": 0.3, "wind_speed": 5}),
        ("fr3_corridor", "disturbed", 0.5, 10, 0, 1e-4, {"resistive_torque": 0.4}),
        ("turtlebot_courses", "open", 4, None, 4, 1e-3, {"gap": True}),
        ("turtlebot_courses", "closed", 8, None, 4, 1e-3, {"gap": True}),
    ],
)
def test_courses_have_their_stated_sizes(experiment, case, length, seconds, obstacles, noise, shift):
    built = scenario(experiment, case)
    scene, plant = built.scene, built.plants[0]
    assert built.settings.faults.noise == noise
    assert {key: getattr(plant, key) for key in shift} == shift
    for path, reference in zip(scene.paths, built.references, strict=True):
        assert arc_length(path)[-1] >= length
        assert arc_length(path)[-1] > 1.02 * np.linalg.norm(path[-1] - path[0])  # curved
        assert plant.positions(reference[: len(path)]) == pytest.approx(path, abs=1e-6)
    assert len(scene.radii) >= obstacles
    assert (depths(scene) > 0.015).all()
    if seconds:
        assert duration(built) == pytest.approx(seconds)
    else:
        assert np.diff(arc_length(scene.paths[0])) / plant.dt == pytest.approx(0.11, rel=1e-3)
        assert depths(scene) == pytest.approx(0.05, abs=1e-3)
    if experiment.startswith("arm"):
        assert scene.half_width <= 0.1


def test_the_hand_has_at_most_three_centimetres_to_each_wall():
    built = scenario("fr3_corridor", "nominal")
    scene = built.scene
    corners = built.plants[0].footprints(built.references[0][: built.steps])
    distance = distance_to_polyline(corners, scene.corridor)
    on_left = corners[..., 0] < np.interp(corners[..., 1], *scene.corridor.T[::-1])
    for side in (on_left, ~on_left):
        assert (scene.half_width - (distance * side).max(axis=1)).max() <= 0.03
    assert clearance(scene, corners).min() > 0


def test_the_two_quadrotors_would_collide_on_their_references():
    scene = scenario("quad_pair").scene
    assert separations(scene.paths).min() < scene.separation - 0.1


def test_the_sweep_spans_the_range_on_three_shapes():
    cases = CONFIG.cases("arm_mass_sweep")
    for shape in ("hypotrochoid", "petal", "helix"):
        shifts = [case.settings.plant.keywords["mass_shift"] for case in cases if case.settings.course == shape]
        assert (shifts[0], shifts[-1]) == (-0.9, 0.9)
        assert np.diff(shifts).max() <= 0.15 + 1e-9


def test_twenty_trials_are_spread_over_three_wheels():
    case = CONFIG.case("turtlebot_courses", "open")
    wheels = [case.settings_for(seed).plant.keywords["wheel"] for seed in CONFIG.seeds_of("turtlebot_courses", "sack")]
    assert [wheels.count(wheel) for wheel in ("nominal", "ring", "eccentric")] == [7, 7, 6]


def test_a_seed_moves_the_start_and_the_obstacles_but_not_their_depth():
    first, second = scenario("quad_obstacles", seed=0), scenario("quad_obstacles", seed=1)
    assert not np.allclose(first.plants[0].state, second.plants[0].state)
    assert not np.allclose(first.scene.obstacles, second.scene.obstacles)
    assert depths(first.scene) == pytest.approx(depths(second.scene), abs=1e-3)


def test_easing_goes_from_rest_to_rest():
    progress = progress_at(np.linspace(0, 12, 1201), duration=10, ease=2)
    rate = np.diff(progress) / 0.01
    assert (progress[0], progress[1000], progress[-1]) == pytest.approx((0, 1, 1))
    assert (rate[0], rate[500], rate[999]) == pytest.approx((0, 1 / 8, 0), abs=1e-6)


def test_a_closed_spline_through_a_circle_has_its_circumference():
    angles = np.arange(8) * np.pi / 4
    track = Track(Curve(points=np.column_stack([np.cos(angles), np.sin(angles)]).tolist(), closed=True))
    assert track.length == pytest.approx(2 * np.pi, rel=1e-4)


def test_a_hand_that_sags_or_rises_leaves_the_corridor_and_meets_a_barrier():
    built = scenario("fr3_corridor", "nominal")
    scene, plant = built.scene, built.plants[0]
    palms = scene.paths[0][500] + np.outer([0, -0.02, -0.031, 0.031], [0, 0, 1])
    states = np.hstack([inverse_kinematics(palms), np.zeros((4, 7))])
    assert clearance(scene, plant.footprints(states)).min() > 0  # From above, all four are inside.
    room = headroom(scene.floor, scene.ceiling, evaluate_points(plant.heights, states)[:, :, 0])
    assert room == pytest.approx([0.0285, 0.0085, -0.0025, -0.0025], abs=1e-6)
    model = sack.KoopmanModel.from_linear(np.eye(14), np.eye(14, 7), plant.dt)
    barriers = build_pilot(built, 0, CONFIG.variant("sack"), model, {}).controller.barriers
    assert np.min([each.clearance(states) for each in barriers], axis=0)[1:] == pytest.approx(room[1:])
