# The planar quadrotor of Section VI-B. States: y, z, pitch and their rates. Inputs: 2 thrusts.
plant: {name: quadrotor, dt: 0.01}
training: {trajectories: 80, duration: 5}
model: {lifted_dim: 17, hidden: [20, 20], loss_weights: [1, 0.3, 1], batch_size: 256, epochs: 30}
mpc:
  horizon: 60
  state_weights: [1e3, 1e3, 3e2, 3e2, 3e2, 30]
  input_weights: 0.1
paper:
  calibration_window: 40
  risk: 0.025
  barrier_rate: 0.1
  ema: 0.2
  outlier_gate: false  # The paper has none.
  exploration_weight: 10
  exploration_epsilon: 1
faults: {noise: 1e-3}
divergence: 30

courses:
  obstacles:
    paths: [{points: [[1, 0], [3.5, 0.6], [6, 0], [8.5, -0.6], [11, 0]]}]
    duration: 15
    ease: 2
    start_spread: 0.01
    jitter: 0.2
    body_radius: 0.2
    obstacles:
      - {at: 0.25, radius: 0.6, depth: 0.1, side: right}
      - {at: 0.5, radius: 0.6, depth: 0.1, side: left}
      - {at: 0.75, radius: 0.6, depth: 0.1, side: right}
  # The two references pass 0.3 m from each other at mid-course, inside the separation.
  pair:
    paths:
      - points: [[1, 1.5], [3.5, 1], [6, 0.15], [8.5, 1], [11, 1.5]]
      - points: [[11, -1.5], [8.5, -1], [6, -0.15], [3.5, -1], [1, -1.5]]
    duration: 15
    ease: 2
    start_spread: 0.01
    jitter: 0.2
    body_radius: 0.2
    separation: 0.5
    obstacles:
      - {path: 0, at: 0.2, radius: 0.6, depth: 0.1, side: right}
      - {path: 0, at: 0.8, radius: 0.6, depth: 0.1, side: left}
      - {path: 1, at: 0.2, radius: 0.6, depth: 0.1, side: left}
      - {path: 1, at: 0.8, radius: 0.6, depth: 0.1, side: right}
