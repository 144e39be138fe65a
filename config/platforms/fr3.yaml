# The Franka Research 3 of Section VI-C, in MuJoCo. States: 7 angles, 7 rates. Inputs: 7 torques.
plant: {name: fr3_compensated, dt: 0.01}  # libfranka and franka_gazebo compensate gravity.
training: {trajectories: 80, duration: 5}
model: {lifted_dim: 73, hidden: [30, 30], loss_weights: [1, 0.5, 1], batch_size: 256, epochs: 30}
mpc:
  horizon: 15
  state_weights: [1e5, 1e5, 1e5, 1e5, 1e5, 1e5, 1e5, 1e3, 1e3, 1e3, 1e3, 1e3, 1e3, 1e3]
  input_weights: 0.01
paper:
  calibration_window: 40
  risk: 0.025
  barrier_rate: 0.1
  ema: 0.2
  outlier_gate: false  # The paper has none.
  exploration_weight: 10
  exploration_epsilon: 1
faults: {noise: 1e-4}
divergence: 5  # A joint rate this far off, in rad/s, is about twice the speed limit of joints 1 to 4.

courses:
  corridor:
    paths: [{points: [[0.44, -0.27, 0.35], [0.5, -0.14, 0.35], [0.52, 0, 0.35], [0.5, 0.14, 0.35], [0.44, 0.27, 0.35]]}]
    duration: 10
    ease: 1
    half_width: 0.06  # Half the width of the hand, 0.0315, and 0.0285 to spare.
    headroom: 0.0285  # The same to the floor and to the ceiling.
    start_spread: 0.002
