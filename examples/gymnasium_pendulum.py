"""A Gymnasium environment in closed loop: Pendulum-v1 is held at a lean, under stronger gravity than in the logs.

Needs `pip install gymnasium`. The angle is 0 upright, and wraps. The motor is too weak to lift the pendulum, and a
swing-up is beyond a local planner, so the run starts near the top.
"""

import gymnasium
import numpy as np

import sack

DT = 0.05


def state_of(observation: np.ndarray) -> np.ndarray:
    cos, sin, rate = observation
    return np.array([np.arctan2(sin, cos), rate])


def episode(environment: gymnasium.Env, seed: int, lean: float) -> np.ndarray:
    """Start within `lean` radians of upright."""
    return state_of(environment.reset(seed=seed, options={"x_init": lean, "y_init": 0.1})[0])


# Short episodes of random torque, so that most samples come from before the fall.
environment, rng, trajectories = gymnasium.make("Pendulum-v1", g=10.0), np.random.default_rng(0), []
for seed in range(150):
    states, inputs = [episode(environment, seed, lean=0.6)], rng.uniform(-2, 2, size=(12, 1))
    states += [state_of(environment.step(torque)[0]) for torque in inputs]
    trajectories.append((states, inputs))

model = sack.fit(trajectories, dt=DT, angles=(0,), state_names=["angle", "rate"], input_names=["torque"])
controller = sack.Controller(model, horizon=15, state_weights=[100, 1], input_weights=[0.1], input_bounds=(-2, 2))

environment, target = gymnasium.make("Pendulum-v1", g=13.0), np.array([0.15, 0.0])
x, done = episode(environment, seed=0, lean=0.2), False
while not done:
    step = controller.step(x, target)
    observation, _, terminated, truncated, _ = environment.step(step.input)
    x, done = state_of(observation), terminated or truncated

error = abs(x[0] - target[0])
print(f"Leaning {x[0]:.4f} rad, asked for {target[0]}; status {step.status}")
