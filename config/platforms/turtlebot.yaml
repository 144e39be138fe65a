# The TurtleBot3 Burger of Section VI-D, in MuJoCo. States: x, y, yaw. Inputs: speed, yaw rate.
plant: {name: turtlebot, dt: 0.1}
training:
  trajectories: 60
  duration: 30
  gazebo_logs: true  # Those in data/gazebo. Data that they do not hold are simulated in MuJoCo,
  bags: true  # and pass through ROS 2 bags.
  logs: null  # A folder of your own bags or tables, to train on in place of either.
model: {lifted_dim: 14, hidden: [30, 30], loss_weights: [1, 0.3, 1], batch_size: 256, epochs: 30}
mpc:
  horizon: 35
  state_weights: [100, 100, 1]
  input_weights: [300, 3]
paper:
  calibration_window: 40
  risk: 0.025
  barrier_rate: 0.1
  ema: 0.2
  outlier_gate: false  # The paper has none.
  exploration_weight: 1
  exploration_epsilon: 1
faults: {noise: 1e-3}

courses:
  open:
    paths: [{points: [[0, 0], [1, 0.35], [2, 0], [3, -0.35], [4, 0]]}]
    speed: 0.11
    start_spread: 0.02
    jitter: 0.05
    body_radius: 0.105
    obstacles:
      - {at: 0.2, radius: 0.25, depth: 0.05, side: right}
      - {at: 0.4, radius: 0.25, depth: 0.05, side: left}
      - {at: 0.6, radius: 0.25, depth: 0.05, side: right}
      - {at: 0.8, radius: 0.25, depth: 0.05, side: left}
  closed:
    paths: [{points: [[0, -1], [1.3, -0.8], [1.7, 0], [1.3, 0.8], [0, 1], [-1.3, 0.8], [-1.7, 0], [-1.3, -0.8]], closed: true}]
    speed: 0.11
    start_spread: 0.02
    jitter: 0.05
    body_radius: 0.105
    obstacles:
      - {at: 0.12, radius: 0.25, depth: 0.05, side: left}
      - {at: 0.37, radius: 0.25, depth: 0.05, side: right}
      - {at: 0.6, radius: 0.25, depth: 0.05, side: left}
      - {at: 0.85, radius: 0.25, depth: 0.05, side: right}
