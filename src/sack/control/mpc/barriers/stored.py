"""Barriers as JSON and arrays, for the state file. Where obstacles and points now stand is stored apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.polygon import Polygon
from sack.control.mpc.barriers.shapes import Barrier, Corridor, Obstacle, Shape
from sack.control.mpc.barriers.tracing import Traced, trace
from sack.core.arrays import Array, as_count, as_shaped
from sack.core.errors import SackError

Description = dict[str, Any]
KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Barrier, Obstacle, Corridor, Polygon, Points)}
MOST_DIMENSIONS = 1000


def describe(barriers: Sequence[Barrier | Shape], nx: int) -> tuple[list[Description], dict[str, Array]]:
    """Each description names its arrays. Barriers that share a function share its array."""
    descriptions, arrays, functions = [], dict[str, Array](), dict[Any, Any]()
    for place, barrier in enumerate(barriers):
        kind = next(name for name, kind in KINDS.items() if isinstance(barrier, kind))
        description: Description = {"kind": kind, "name": barrier.name, "moving": barrier.moving}
        function = barrier.h if isinstance(barrier, Barrier) else barrier.position
        if function is not None and id(function) not in functions:
            functions[id(function)] = f"function{place}", trace(function, nx)
        if function is not None:
            description["function"], traced = functions[id(function)]
            description["function_shape"] = None if traced is None else list(traced.shape)
            arrays |= {} if traced is None else {description["function"]: traced.steps}
        if isinstance(barrier, Shape):
            size = barrier.half_width if isinstance(barrier, Corridor) else barrier.radius  # type: ignore[attr-defined]
            description |= {"states": list(barrier.states), "size": size}
        if isinstance(barrier, Corridor | Polygon):
            description["outline"] = f"outline{place}"
            arrays[f"outline{place}"] = barrier.path if isinstance(barrier, Corridor) else barrier.vertices
        descriptions.append(description)
    return descriptions, arrays


def rebuild(
    descriptions: Sequence[Description], arrays: Mapping[str, Any], at_hand: Sequence[Barrier | Shape], nx: int
) -> tuple[Barrier | Shape, ...]:
    """One `at_hand` that fits a description is used, so that the user can still move it. The others are made anew."""
    own, own_arrays = describe(at_hand, nx)
    unused: dict[Any, list[Barrier | Shape]] = {}
    for description, barrier in zip(own, at_hand, strict=True):
        unused.setdefault(_identity(description, own_arrays), []).append(barrier)
    functions: dict[str, Traced] = {}
    return tuple(
        fitting.pop(0) if (fitting := unused.get(_identity(each, arrays))) else _made(each, arrays, functions)
        for each in descriptions
    )


def _identity(description: Description, arrays: Mapping[str, Any]) -> str:
    named = {key: np.asarray(arrays.get(description.get(key, ""), ())).tobytes() for key in ("function", "outline")}
    return repr(sorted((description | named).items()))


def _made(description: Description, arrays: Mapping[str, Any], functions: dict[str, Traced]) -> Barrier | Shape:
    kind, name, function = KINDS[description["kind"]], description["name"], None
    if (key := description.get("function")) is not None:
        if description["function_shape"] is None:
            raise SackError(
                "one of its barriers calls a CasADi function that cannot be stored: pass it to set_barriers first"
            )
        rows, columns = description["function_shape"]
        function = functions.setdefault(key, Traced(as_shaped(arrays[key], key, (None, 4)), (rows, columns)))
    if kind is Barrier:
        return Barrier(function, name=name)  # type: ignore[arg-type]
    size, states = description["size"], description["states"]
    keywords = {"name": name, "position": function, "states": None if function else states}
    dimension = as_count(len(states), "a barrier's dimension", 1, MOST_DIMENSIONS)
    if kind is Obstacle:
        return Obstacle(np.zeros(dimension), size, moving=description["moving"], **keywords)
    return kind(np.zeros((0, dimension)) if kind is Points else arrays[description["outline"]], size, **keywords)
