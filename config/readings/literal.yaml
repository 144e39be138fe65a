# The paper's own words, wherever it has any. What it omits is as in the reference, with the options searched again:
# `./reproduce --reading literal search` gives literal.tuned.yaml.
platforms:
  arm: &literal
    model: {constant_feature: false, standardise: false}
    paper: {margin_states: all, step_rule: constant, step_size: 1e-4, partial_window: false, input_cost: zero}
    faults: {noise: 0}
  quadrotor: *literal
  fr3: *literal
  turtlebot: *literal

search:
  knobs:
    sack:
      step_size: {low: 1e-7, high: 1}  # A constant step on raw regressors, whose squares reach several hundred.
