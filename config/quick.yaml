# Laid over the rest by --quick. It shows that every stage works; its numbers support no claim.
seeds: 1
max_steps: 150

results: results/quick
figures: figures/quick
data: data/quick

controllers:
  gmpc: {max_steps: 30}

timing:
  - {experiment: arm_corridor, controllers: [sack, sack_n, nk, nak, ack, sack_plus], steps: 100}
  - {experiment: arm_corridor, controllers: [gmpc], steps: 10}

platforms:
  arm: {training: {trajectories: 12}, model: {epochs: 4}}
  quadrotor: {training: {trajectories: 12}, model: {epochs: 4}}
  fr3: {training: {trajectories: 12}, model: {epochs: 4}}
  turtlebot: {training: {trajectories: 6}, model: {epochs: 4}}

experiments:
  arm_mass_sweep: {max_steps: 80, sweep: {plant.mass_shift: [-0.6, 0.0, 0.6]}}
  turtlebot_courses: {seeds: 3}
  turtlebot_world: {seeds: 3, max_steps: 60}
  beta_noise: {seeds: 1, max_steps: 80, sweep: {paper.exploration_weight: [0, 1000], faults.noise: [1e-4, 1e-3]}}
  cost_weights: {seeds: 1, max_steps: 80}
  stress: {optional: false, seeds: 1, max_steps: 60}
  ablation: {optional: false, seeds: 1, max_steps: 60}
  safety: {seeds: 2}
  arm_obstacles_seeds: {seeds: 2, skip_seeds: 1, max_steps: 30}
  arm_corridor_seeds: {seeds: 2, skip_seeds: 1, max_steps: 30}
  quad_pair_seeds: {seeds: 2, skip_seeds: 1, max_steps: 30}
  quad_obstacles_seeds: {seeds: 2, skip_seeds: 1, max_steps: 30}
  fr3_corridor_seeds: {seeds: 2, skip_seeds: 1, max_steps: 30}
  turtlebot_courses_seeds: {seeds: 4, skip_seeds: 3, max_steps: 30}
  fr3_uncompensated: {max_steps: 60}
  fr3_gazebo: {max_steps: 60}
  levels_arm: &levels {seeds: 1, max_steps: 20}
  levels_quadrotor: *levels
  levels_fr3: *levels
  levels_turtlebot: *levels

sensitivity:
  points: 2
  fair_points: 3
  most_points: 3
  departure_seeds: 1
  settings:  # Only those that need no further model.
    time_step: {choices: [1]}
    training_seed: {choices: [0]}
    gravity: {choices: [compensated]}
  robots:
    arm: {runs: {arm_mass_sweep: {cases: ["petal,mass_shift=-0.6", "petal,mass_shift=0.6"]}}}
  undone: [margin_states]
  closest: {local_trials: 1, finalists: 1, rounds: 2}
