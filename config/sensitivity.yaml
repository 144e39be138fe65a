# The settings that the paper omits, and what runs at each sampled point. docs/sensitivity.md describes the study.
points: 64  # for each robot
fair_points: 48  # More points are drawn for a starred claim until it has this many fair ones,
most_points: 192  # but no more than this in all.
points_per_job: 8
first_seed: 2000  # Point i runs on this seed plus i.
tuning_share: 0.5

# Unless a label says otherwise, a value multiplies the reference's.
settings:
  noise: {label: sensor noise, choices: [0, 0.1, 1, 10], reference: 1}
  weight_ratio: {label: Q over R, low: 0.001, high: 10, reference: 1}
  rate_weights: {label: weights on rates, choices: [reference, equal], reference: reference, robots: [arm, quadrotor, fr3]}
  cost_scale: {label: scale of the cost, low: 0.01, high: 10, reference: 1}
  horizon: {label: horizon, low: 0.5, high: 2, reference: 1}
  time_step: {label: time step, choices: [1, 2], reference: 1}
  training_seed: {label: training seed, choices: [0, 1], reference: 0}
  slack_weight: {label: cost of slack, low: 50, high: 20000}  # The weight itself, for every controller.
  speed: {label: speed, low: 0.5, high: 2, reference: 1}
  obstacle_radius: {label: obstacle radius, low: 0.45, high: 1.5, reference: 1, robots: [arm, quadrotor, turtlebot]}
  room: {label: room in the corridor, low: 0.3, high: 1, reference: 1, robots: [arm, fr3]}
  gravity: {label: gravity, choices: [compensated, uncompensated], reference: compensated, robots: [fr3]}
  # These three are the values themselves. They set the dose of exploration.
  epsilon: {label: epsilon, low: 1e-4, high: 1, reference: 1}
  half_life: {label: half-life of beta, low: 0.3, high: 10, reference: 1, robots: [arm]}
  sqp_iterations: {label: SQP iterations, low: 1, high: 10, whole: true, reference: 1, robots: [arm]}

# The true-plant MPC, `oracle`, decides whether a point is fair.
# `targets` are the paper's own numbers for SACK and NK, at which the closest reading aims. It gives none for the FR3.
robots:
  arm:
    runs:
      arm_obstacles: {controllers: [sack, oracle], stride: 1, until_unsafe: [oracle]}
      arm_corridor: {controllers: [sack, nk, nak, ack, oracle], stride: 1, until_unsafe: [nk, ack, oracle]}
      arm_shapes: {controllers: [sack, nk, nak, ack, oracle]}
      arm_mass_sweep:
        controllers: [sack, sack_n, nk, oracle]
        cases: ["petal,mass_shift=-0.9", "petal,mass_shift=-0.6", "petal,mass_shift=0.6", "petal,mass_shift=0.9"]
    tuning: {arm_shapes: petal, arm_obstacles: main}
    targets:
      - {runs: arm_obstacles/sack, of: settling_time, paper: 0.1}
      - {runs: arm_corridor/sack, of: settling_time, paper: 0.12}
      - {runs: arm_shapes/sack/hypotrochoid, paper: 0.0151}
      - {runs: arm_shapes/sack/petal, paper: 0.0159}
      - {runs: arm_shapes/sack/helix, paper: 0.0324}
      - {runs: arm_mass_sweep/nk, paper: 3}
  quadrotor:
    runs:
      quad_pair: {controllers: [sack, oracle], stride: 1, until_unsafe: [oracle]}
      quad_obstacles: {controllers: [sack, nk, nak, ack, oracle], until_unsafe: [nk, nak, ack, oracle]}
    tuning: {quad_obstacles: main}
    targets:
      - {runs: quad_pair/sack, of: settling_time, paper: 0.05}
  fr3:
    runs:
      fr3_corridor: {controllers: [sack, nak, nk, oracle], until_unsafe: [nak, nk, oracle]}
    tuning: {fr3_corridor: disturbed}
  turtlebot:
    runs:
      turtlebot_courses: {controllers: [sack, nak, nk, oracle], until_unsafe: [oracle]}
    tuning: {turtlebot_courses: open}
    targets:
      - {runs: turtlebot_courses/sack/open, paper: 0.244}
      - {runs: turtlebot_courses/sack/closed, paper: 0.112}
      - {runs: turtlebot_courses/nk/open, paper: 1.26}
      - {runs: turtlebot_courses/nk/closed, paper: 1.329}

closest:
  local_trials: 12
  finalists: 3
  rounds: 3
  fitted: [C02, C06, C09, C12, C15, C20, C21, C22]

departures:
  none: {label: Nothing}
  margin_states: {label: The margin over all states, set: {paper.margin_states: all}}
  constant_step: {label: A constant step, set: {paper.step_rule: constant}, rates: [0.001, 0.003, 0.01, 0.03, 0.1]}
  full_window: {label: Updates only from a full window, set: {paper.partial_window: false}}
  input_cost: {label: R on the input itself, set: {paper.input_cost: zero}}
  no_constant: {label: No constant feature, set: {model.constant_feature: false}}
  raw_coordinates: {label: Raw coordinates, set: {model.standardise: false}}
  no_noise: {label: No sensor noise, set: {faults.noise: 0}}
undone: [none, margin_states, constant_step, full_window, input_cost, no_constant, raw_coordinates, no_noise]
departure_seeds: 3

# From the reading `authors` to the reference. Each step makes one change to the step before it.
bridge:
  robot: arm
  runs:
    arm_shapes: {controllers: [sack]}
    arm_mass_sweep: {controllers: [sack, sack_n, nk]}
  claims: [C09, C11, C12, C13]
  steps:
    authors:
      label: Their arm and network
      set: &theirs
        {faults.noise: 0, plant.name: arm_authors, model.standardise: false,
         training.archive: &file data/authors/Koop_arch.pth, model.archive: *file}
      tuned_by: authors
    our_options: {label: Our tuned options, set: *theirs}
    our_network:
      label: Our network, on their data
      set: {faults.noise: 0, plant.name: arm_authors, model.standardise: false, training.archive: *file}
    our_data: {label: On our data, set: {faults.noise: 0, plant.name: arm_authors, model.standardise: false}}
    standardised: {label: Standardised coordinates, set: {faults.noise: 0, plant.name: arm_authors}}
    our_arm: {label: Our centres of mass, set: {faults.noise: 0}}
    reference: {label: Our sensor noise}

breaking_points: [levels_arm, levels_quadrotor, levels_fr3, levels_turtlebot]
