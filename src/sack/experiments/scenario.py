"""From settings and a seed to plants, references and a scene."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sack.config.schema import Course, ObstacleSpec, PlantSpec, Settings
from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.experiments.curves import Track, progress_at
from sack.experiments.records import Scene
from sack.plants import Plant, make_plant

MAX_STEPS = 10_000_000
CORRIDOR_POINTS = 101
RAMP_AFTER_REST = 1.0  # s, for a course that otherwise starts in motion


@dataclass(frozen=True)
class Scenario:
    """One seed's world. Each agent's plant is at its start, and its reference runs a horizon past the last step."""

    settings: Settings
    plants: list[Plant]
    references: list[Array]
    scene: Scene
    steps: int
    rest_steps: int
    sensor_rngs: list[np.random.Generator]


def build_scenario(settings: Settings, seed: int, max_steps: int | None = None) -> Scenario:
    """The seed draws the start state, the obstacles' places, the sensor noise and the plant's own randomness.

    Each has its own stream, so every controller meets the same world, and changing one leaves the others alone.
    """
    course = settings.courses[str(settings.course)]
    layout_rng, *agent_rngs = np.random.default_rng(seed).spawn(1 + len(course.paths))
    plants = [make_plant(settings.plant.name, **settings.plant.keywords) for _ in course.paths]
    rest_steps = round(settings.faults.rest / plants[0].dt)
    if max_steps:
        rest_steps = min(rest_steps, max_steps // 2)
    tracks, paths, references = _routes(
        settings.plant.model_dump_json(), course.model_dump_json(), rest_steps, settings.mpc.horizon
    )
    sensor_rngs = []
    for plant, reference, rng in zip(plants, references, agent_rngs, strict=True):
        start_rng, plant_rng, sensor_rng = rng.spawn(3)
        plant.reset(reference[0] + course.start_spread * start_rng.normal(size=plant.nx), plant_rng)
        sensor_rngs.append(sensor_rng)

    dimension = plants[0].footprints(references[0][:1]).shape[2]
    centers = [_place(spec, tracks[spec.path], course.jitter, layout_rng)[:dimension] for spec in course.obstacles]
    corridor = None
    if course.half_width:
        outline = plants[0].footprints(references[0][:1])[0]
        overhang = np.linalg.norm(outline - paths[0][0, :dimension], axis=1).max() / tracks[0].length
        corridor = tracks[0](np.linspace(-overhang, 1 + overhang, CORRIDOR_POINTS))[:, :dimension]
    scene = Scene(
        paths,
        np.reshape(centers, (-1, dimension)),
        np.array([spec.radius for spec in course.obstacles]),
        course.body_radius,
        corridor,
        course.half_width,
        course.separation if len(plants) > 1 else None,
        floor=float(paths[0][:, -1].min()) - course.headroom if course.headroom else None,
        ceiling=float(paths[0][:, -1].max()) + course.headroom if course.headroom else None,
    )
    steps = min(len(paths[0]), max_steps or MAX_STEPS)
    return Scenario(settings, plants, references, scene, steps, rest_steps, sensor_rngs)


@lru_cache(maxsize=8)
def _routes(plant_json: str, course_json: str, rest: int, horizon: int) -> tuple[list[Track], list[Array], list[Array]]:
    """Each agent's curve, reference positions and reference states. No seed changes them, so they are kept."""
    spec, course = PlantSpec.model_validate_json(plant_json), Course.model_validate_json(course_json)
    plant = make_plant(spec.name, **spec.keywords)
    tracks = [Track(curve) for curve in course.paths]
    ease = course.ease or (RAMP_AFTER_REST if rest else 0.0)
    duration = course.duration or max(track.length for track in tracks) / (course.speed or 1.0) + ease
    if not 1 <= duration / plant.dt <= MAX_STEPS - rest:
        raise SackError(f"a run must last from 1 to {MAX_STEPS:,} steps, not {duration / plant.dt + rest:.3g}")
    steps = round(duration / plant.dt) + 1
    progress = progress_at(np.arange(steps + horizon, dtype=float) * plant.dt, duration, ease)
    index = np.maximum(np.arange(-rest, steps + horizon), 0)
    paths = [track(progress) for track in tracks]
    references = [plant.reference_states(path)[index] for path in paths]
    return tracks, [path[index[: rest + steps]] for path in paths], references


def _place(spec: ObstacleSpec, track: Track, jitter: float, rng: np.random.Generator) -> Array:
    """An obstacle's centre: off the path along a normal, so that the path passes `depth` inside its radius."""
    progress = spec.at + rng.uniform(-jitter, jitter) / track.length
    tangent = track.tangent(progress)
    if isinstance(spec.side, str):
        if len(tangent) < 2:
            raise SackError("an obstacle needs a path of two dimensions or more")
        side = np.zeros_like(tangent)
        side[:2] = (-tangent[1], tangent[0]) if spec.side == "left" else (tangent[1], -tangent[0])
    elif len(spec.side) == len(tangent):
        side = spec.side - (spec.side @ tangent) * tangent
    else:
        raise SackError(f"an obstacle's side must be left, right or {len(tangent)} numbers, got {spec.side}")
    if np.linalg.norm(side) < 1e-6:
        raise SackError(f"the side {spec.side} of the obstacle at {spec.at} does not point away from the path")
    return track(np.array([progress]))[0] + (spec.radius - spec.depth) * side / np.linalg.norm(side)
