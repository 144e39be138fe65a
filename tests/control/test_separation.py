"""The paper's controllers need nothing of SACK+, and the workflow knows which controllers those are."""

import subprocess
import sys
from dataclasses import replace

import pytest
from small_models import lifted_puck

from sack.config.resolved import load_config
from sack.control.presets import PRESETS
from sack.experiments.options import job_needs_plus, needs_plus
from sack.pipeline.code import SACK_PLUS

RUN = """
import sys
import numpy as np
import sack
from sack.baselines import make_baseline

model, task = sack.load_model(sys.argv[1]), {"horizon": 5, "state_weights": 1.0, "input_weights": 0.1}
wall = [sack.Obstacle((1, 0), 0.3, states=(0, 1))]
controllers = [sack.Controller(model, **task, barriers=wall, preset=name) for name in ("sack", "sack_n", "nk")]
controllers += [make_baseline("nak", model, **task, barriers=wall), make_baseline("ack", model, **task)]
for controller in controllers:
    for _ in range(3):
        controller.step(np.zeros(4), np.ones(4))
    controller.forecaster()
controllers[0].diagnose()
print(*sys.modules)
sack.Controller(model, **task, preset="sack", margin="adaptive")
print(*sys.modules)
"""


def test_the_papers_controllers_load_nothing_of_sack_plus(tmp_path):
    replace(lifted_puck(), bilinear=None).save(tmp_path / "model.npz")
    done = subprocess.run([sys.executable, "-c", RUN, tmp_path / "model.npz"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    prefixes = tuple(f"sack.{name}" for name in SACK_PLUS)
    papers, mixed = ([name for name in line.split() if name.startswith(prefixes)] for line in done.stdout.splitlines())
    assert not papers
    assert "sack.control.plus.margin" in mixed


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dynamics": "bilinear"},
        {"margin": "adaptive"},
        {"margin": "none", "input_cost": "increment", "tail": 0},
        {"tail": "auto"},
        {"tail": 2},
        {"raise_barrier_rate": True},
    ],
)
def test_the_workflow_and_the_presets_agree_on_what_is_sack_plus(options):
    assert needs_plus("sack", options | {"outlier_gate": False}) == PRESETS["sack"].options(options).uses_plus


def test_no_job_of_one_of_the_papers_controllers_needs_sack_plus():
    config = load_config()
    needing = {controller for job in config.jobs() if job_needs_plus(config, job) for controller in job.controllers}
    assert needing == {"sack_plus", "oracle", "sack_equipped"}
