# The spatial 3R arm of Section VI-A. States: 3 angles, 3 rates. Inputs: 3 torques.
plant: {name: arm, dt: 0.01}
training: {trajectories: 80, duration: 5}
model: {lifted_dim: 17, hidden: [30, 30], loss_weights: [1, 0.3, 1], batch_size: 256, epochs: 30}
mpc:
  horizon: 15
  state_weights: [1e7, 1e7, 1e7, 1e5, 1e5, 1e5]
  input_weights: 100
paper:
  calibration_window: 40
  risk: 0.025
  barrier_rate: 0.1
  ema: 0.2
  outlier_gate: false  # The paper has none.
  exploration_weight: 1e3
  exploration_epsilon: 1
faults: {noise: 1e-4}

courses:
  hypotrochoid:
    paths: [{shape: hypotrochoid, size: 0.5, center: [2, 0, 0], axes: &tilted [[0, 1, 0], [0.5, 0, 0.866]]}]
    duration: 10
    start_spread: 0.002
  petal:
    paths: [{shape: petal, size: 0.5, center: [2, 0, 0], axes: *tilted}]
    duration: 10
    start_spread: 0.002
  helix:
    paths: [{shape: helix, size: 0.3, turns: 6, rise: 0.2, center: [2, 0, 0], axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}]
    duration: 20
    start_spread: 0.002
  corridor: &corridor
    paths:
      - points: [[1.9, -0.85, 0], [2, -0.5, 0.25], [2, -0.17, 0.14], [2, 0.17, -0.14], [2, 0.5, -0.25], [1.9, 0.85, 0]]
    duration: 20
    ease: 1
    half_width: 0.1
    start_spread: 0.002
  obstacles:
    <<: *corridor
    jitter: 0.05
    obstacles:
      - {at: 0.25, radius: 0.15, depth: 0.02, side: [0, 0, 1]}
      - {at: 0.5, radius: 0.15, depth: 0.02, side: [0, 0, -1]}
      - {at: 0.75, radius: 0.15, depth: 0.02, side: [0, 0, 1]}
