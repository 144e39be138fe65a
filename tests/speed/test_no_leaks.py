"""A step must free every array that it makes."""

import gc
import tracemalloc

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

import sack


@pytest.mark.parametrize("preset", ["sack", "sack_plus"])
def test_steps_keep_no_memory(preset):
    model = sack.KoopmanModel.from_linear(np.eye(2), 0.1 * np.eye(2), 0.1)
    barriers = [sack.Obstacle((0.5, 0.05), 0.2), sack.Corridor([(0, 0), (1, 0)], 0.5), sack.Barrier(lambda x: 2 - x[0])]
    controller = sack.Controller(model, 8, input_bounds=(-1, 1), barriers=barriers, preset=preset)

    def run():
        controller.reset()
        x = np.zeros(2)
        for k in range(300):
            x += 0.08 * controller.step(x, np.array([k // 50 % 2, 0.0])).input
        gc.collect()
        counts = rtsys.get_allocation_stats()
        return counts.alloc - counts.free, counts.alloc, tracemalloc.get_traced_memory()[0]

    _nrt_python.memsys_enable_stats()
    tracemalloc.start()
    try:
        (held, made, traced), (held_later, made_later, traced_later) = run(), run()
    finally:
        tracemalloc.stop()
        _nrt_python.memsys_disable_stats()
    assert made_later > made
    assert held_later == held
    assert traced_later - traced < 2000
