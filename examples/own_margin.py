"""A margin of your own: allow for twice the worst of the last 50 prediction errors, on a puck in gusts."""

import numpy as np

import sack

DT = 0.05
A, B = np.eye(4) + DT * np.eye(4, k=2), np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)])  # x, y, vx, vy


class TwiceTheWorst:
    def __init__(self) -> None:
        self.memory = {"sizes": np.full(50, 0.005)}  # `reset` and `save_state` cover what is in here.

    @property
    def value(self) -> float:
        return 2 * self.memory["sizes"].max()

    def update(self, error: sack.PredictionError) -> None:
        self.memory["sizes"] = np.append(self.memory["sizes"][1:], error.size)


model, wall = sack.KoopmanModel.from_linear(A, B, DT), sack.Barrier(lambda x: 1 - x[0])
controller = sack.Controller(model, 30, [10, 10, 1, 1], 0.1, (-5, 5), [wall], margin=TwiceTheWorst())
rng, x, furthest = np.random.default_rng(0), np.zeros(4), 0.0
for _ in range(300):
    step = controller.step(x, [1.2, 0, 0, 0])  # The goal is behind the wall.
    x = A @ x + B @ step.input + rng.uniform(-0.002, 0.002, 4)
    furthest = max(furthest, x[0])
print(f"Kept {1 - furthest:.3f} m from the wall, with a margin of {step.margin:.4f} m")
