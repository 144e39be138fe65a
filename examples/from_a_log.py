"""From a log to a controller: a linear stage, in millimetres and newtons, that must stop short of an end stop.

`Stage` stands in for the machine. With your own, start at step 2.
"""

import tempfile
from pathlib import Path

import numpy as np

import sack

DT = 0.01


class Stage:
    """A carriage with friction. The state is its position (mm) and speed (mm/s)."""

    def __init__(self, mass: float) -> None:
        self.mass, self.state = mass, np.array([400.0, 0.0])

    def push(self, force: float) -> None:
        for _ in range(4):
            speed = self.state[1]
            friction = 0.004 * speed + np.tanh(speed / 40)
            self.state = self.state + DT / 4 * np.array([speed, 1000 * (force - friction) / self.mass])


with tempfile.TemporaryDirectory() as folder:
    log, model_file = Path(folder) / "stage.csv", Path(folder) / "stage.npz"

    # 1. Record 20 s under any stable controller, with noise added to its output.
    rng, stage, rows = np.random.default_rng(0), Stage(mass=4.0), []
    for t in DT * np.arange(2000):
        position, speed = stage.state
        force = 0.1 * (400 + 250 * np.sin(t) - position) - 0.02 * speed + 8 * rng.normal()
        rows.append([t, position, speed, force])
        stage.push(force)
    np.savetxt(log, rows, delimiter=",", header="t,position,speed,force", comments="")

    # 2. Fit and save. `sack fit stage.csv --dt 0.01 --states position,speed --inputs force --out stage.npz` does too.
    trajectories = sack.read_log(log, dt=DT, time="t", states=["position", "speed"], inputs=["force"])
    sack.fit(trajectories, dt=DT).save(model_file)

    # 3. On the machine, which needs no torch.
    model = sack.load_model(model_file)

print(f"Held-out error 20 steps ahead: {model.report['held_out_rmse']['bilinear'][-1][0]:.3f} mm")
controller = sack.Controller(
    model,
    horizon=30,
    state_weights=[1 / 1**2, 1 / 30**2],  # 1 mm costs as much as 30 mm/s,
    input_weights=[1 / 10**2],  # and as a change of 10 N.
    input_bounds=(-40, 40),
    barriers=[sack.Barrier(lambda x: 600 - x[0])],
)

stage, reached = Stage(mass=6.0), {}  # It now carries 2 kg.
for target in (500.0, 650.0):  # The second is beyond the end stop.
    positions = []
    for _ in range(150):
        step = controller.step(stage.state, [target, 0.0])
        stage.push(step.input[0])
        positions.append(stage.state[0])
    reached[target] = positions[-1], max(positions)
    print(f"Asked for {target:.0f} mm: ended at {positions[-1]:.2f}, furthest {max(positions):.2f}, {step.status}")
