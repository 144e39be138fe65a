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
  stress: {seeds: 1, max_steps: 60}
  ablation: {seeds: 1, max_steps: 60}
  safety: {seeds: 2}
