"""From equations to code: a puck goes round an obstacle, though it is heavier than the one that was logged.

Plant:    p'' = u / m,  with state x = (p, p') and |u| <= 5 N on each axis
Cost:     the sum over the horizon of 100 |p - goal|^2 + |p'|^2 + 0.01 |change in u|^2
Barrier:  h(x) = |p - (1, 0.2)|^2 - 0.3^2 >= 0
"""

import numpy as np

import sack

DT = 0.02


def plant(x: np.ndarray, u: np.ndarray, mass: float) -> np.ndarray:
    acceleration = u / mass
    return x + DT * np.concatenate([x[2:] + DT / 2 * acceleration, acceleration])


# Log the 1 kg puck under random forces.
rng, trajectories = np.random.default_rng(0), []
for _ in range(20):
    states, inputs = [rng.uniform(-2, 2, size=4)], rng.uniform(-5, 5, size=(100, 2))
    for u in inputs:
        states.append(plant(states[-1], u, mass=1.0))
    trajectories.append((states, inputs))

model = sack.fit(trajectories, dt=DT, lifted_dim=12, seed=0)

obstacle = sack.Obstacle(center=(1.0, 0.2), radius=0.3, states=(0, 1))
controller = sack.Controller(
    model,
    horizon=30,
    state_weights=[100, 100, 1, 1],
    input_weights=[0.01, 0.01],
    input_bounds=([-5, -5], [5, 5]),
    barriers=[obstacle],
)

# Drive a 1.5 kg puck. The controller is not told.
goal, path = np.array([2.0, 0.0, 0.0, 0.0]), [np.zeros(4)]
for _ in range(200):
    step = controller.step(path[-1], goal)
    path.append(plant(path[-1], step.input, mass=1.5))

error, clearance = np.linalg.norm(path[-1] - goal), obstacle.clearance(path).min()
print(f"Ended {error:.4f} from the goal with status {step.status}; least clearance {clearance:.3f} m")
