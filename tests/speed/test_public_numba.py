"""On a numba release that the tricks were not tried with, its public decorators compile the kernels."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from sack import SackError
from sack.kernels.tricks import TRICKS, TRIED_RELEASES, enabled_tricks

# One step of each preset would take minutes to compile. These kernels use every decorator, `bind`, named tuples, and
# the products that are otherwise vectorised by hand.
SCRIPT = """
import json, sys, numba, numpy as np
numba.__version__ = "0.999.0"
for name in ("sack.kernels.compiler", "sack.kernels.cache", "sack.kernels.registers"):
    sys.modules[name] = None  # Importing it would now fail, as it might on such a release.
from numba.core import event
from sack.control.mpc.solver.condensed import CondensedQP
from sack.control.mpc.solver.qp import QpSettings
from sack.control.mpc.solver.rows import HARD, Rows
from sack.kernels.linalg import product

with event.install_recorder("numba:compile") as compiled:
    qp = CondensedQP([[HARD]], 2, 1, np.ones(1), QpSettings(20.0, 1e3, 100))
    rows = Rows(np.zeros((2, 1)), by_state=np.ones((2, 1, 1)), low=-np.ones(1), high=np.ones(1), scale=np.ones(1))
    qp.hessian[:], qp.gradient[:] = product(np.eye(2), np.eye(2)), (-2, -1)
    status, _ = qp.solve(np.tri(2).reshape(2, 1, 2), [rows], 1.0)
print(json.dumps([status, qp.input_change.ravel().tolist(), len(compiled.buffer), numba.config.CACHE_DIR]))
"""


def test_the_tricks_are_used_only_on_a_release_that_they_were_tried_with():
    tried = f"{TRIED_RELEASES[0]}.7"
    assert enabled_tricks(tried, "") == set(TRICKS)
    assert enabled_tricks(tried, " registers,") == set(TRICKS) - {"registers"}
    assert not enabled_tricks("0.999.0", "") and not enabled_tricks("1.0", "") and not enabled_tricks(tried, "all")
    with pytest.raises(SackError, match="'regsters': choose from all"):
        enabled_tricks(tried, "regsters")


@pytest.mark.slow
def test_the_public_path_solves_a_qp_and_caches_it(tmp_path):
    """The nearest point to (2, 1) with a + b <= 1 and a <= 1 is (1, 0)."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    for cold in (True, False):
        done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        status, answer, compilations, users_cache = json.loads(done.stdout)
        assert (status, compilations > 0, users_cache) == ("ok", cold, "")
        np.testing.assert_allclose(answer, [1, 0], atol=1e-8)
    assert list(tmp_path.glob("sack/kernels/whole-*/*/*.nbi"))
