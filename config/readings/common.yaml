# What every reading but the reference shares: only the paper's own controllers and experiments run.
platforms:
  arm: &lifted {model: {families: [lifted]}}
  quadrotor: *lifted
  fr3: *lifted
  turtlebot: *lifted

experiments:
  arm_obstacles: {extras: []}
  arm_corridor: {extras: []}
  arm_shapes: {extras: []}
  arm_mass_sweep: {extras: []}
  quad_pair: {extras: []}
  quad_obstacles: {extras: []}
  fr3_corridor: {extras: []}
  turtlebot_courses: {extras: []}
  turtlebot_world: {extras: []}
  ablation: {optional: true}
  beta_noise: {optional: true}
  cost_weights: {optional: true}
  fr3_uncompensated: {optional: true}
  stress: {optional: true}

timing:
  - {experiment: arm_corridor, controllers: [sack, sack_n, nk, nak, ack], steps: 1000}
  - {experiment: arm_corridor, controllers: [gmpc], steps: 300}
