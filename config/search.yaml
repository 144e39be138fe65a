# The search that gives tuned.yaml. docs/baselines.md describes it.
first_seed: 1000
trials: 24  # for each method on each platform: its defaults, then a Sobol sample, then the local ones
local_trials: 10
finalists: 3
rounds: 3  # Every trial runs each case once. The finalists run it on this many seeds.
max_steps: {gmpc: {arm: 400, quadrotor: 600}}

# A method is tried on those of these cases whose experiment names it.
cases:
  arm_corridor: [main]
  arm_obstacles: [main]
  arm_mass_sweep: ["petal,mass_shift=-0.9", "petal,mass_shift=0.9", "helix,mass_shift=-0.6"]
  quad_obstacles: [main]
  quad_pair: [main]
  fr3_corridor: [nominal, disturbed]
  turtlebot_courses: [open, closed]
also: {turtlebot_courses: [ack]}  # Replay needs its options.

# A range is sampled evenly in the logarithm, unless it is `linear`. Values are rounded to two digits.
knobs:
  sack:
    window: {low: 2, high: 60, whole: true}
    forgetting: {low: 0.5, high: 1, linear: true}
    step_size: {low: 0.01, high: 1.9}
    slack_weight: &slack {low: 50, high: 20000}
  nk:
    slack_weight: *slack
  nak:
    window: {low: 2, high: 60, whole: true}
    epochs: {low: 2, high: 20, whole: true}
    learning_rate: {low: 1e-7, high: 1e-2}
    l1: {low: 1e-9, high: 1e-1}
    l2: {low: 1e-9, high: 1e-1}
    slack_weight: *slack
  ack:  # It keeps no barrier, and so has no slack.
    form: {choices: [windowed, cumulative]}
    window: {low: 10, high: 400, whole: true}
    prior: {choices: [offline, none]}
    ridge: {low: 1e-5, high: 1e2}
    information_weight: {low: 1, high: 1e6}
    correction_weight: {low: 1, high: 1e3}
  gmpc:
    capacity: {low: 20, high: 100, whole: true}
    recent_share: {low: 0.2, high: 1, linear: true}
    state_length: {low: 1, high: 50}
    input_length: {low: 2, high: 100}
    exploration_weight: {low: 1e-3, high: 1e3}
    confidence: {low: 2, high: 6, linear: true}
    slack_weight: *slack
