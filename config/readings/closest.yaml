# The omitted settings that come nearest to the paper's numbers. `./reproduce closest_search` wrote this file.
platforms:
  arm:
    plant: {dt: 0.02}
    training: {seed: 1}
    model: {seed: 1}
    mpc:
      horizon: 5
      state_weights: [61400000.0, 61400000.0, 61400000.0, 61400000.0, 61400000.0, 61400000.0]
      input_weights: 2225.0
    faults: {noise: 1.0e-05}
    courses:
      hypotrochoid: {ease: 0.0, duration: 17.57}
      petal: {ease: 0.0, duration: 17.57}
      helix: {ease: 0.0, duration: 35.15}
      corridor: {ease: 1.757, duration: 35.15, half_width: 0.03422}
      obstacles:
        ease: 1.757
        duration: 35.15
        obstacles:
        - at: 0.25
          radius: 0.225
          depth: 0.02
          side: [0.0, 0.0, 1.0]
          path: 0
        - at: 0.5
          radius: 0.225
          depth: 0.02
          side: [0.0, 0.0, -1.0]
          path: 0
        - at: 0.75
          radius: 0.225
          depth: 0.02
          side: [0.0, 0.0, 1.0]
          path: 0
        half_width: 0.03422
  quadrotor:
    plant: {dt: 0.02}
    training: {seed: 1}
    model: {seed: 1}
    mpc:
      horizon: 21
      state_weights: [2800.0, 2800.0, 840.0, 2800.0, 2800.0, 840.0]
      input_weights: 0.7487
    faults: {noise: 0.0001}
    courses:
      obstacles:
        ease: 3.617
        duration: 27.12
        obstacles:
        - {at: 0.25, radius: 0.798, depth: 0.1, side: right, path: 0}
        - {at: 0.5, radius: 0.798, depth: 0.1, side: left, path: 0}
        - {at: 0.75, radius: 0.798, depth: 0.1, side: right, path: 0}
      pair:
        ease: 3.617
        duration: 27.12
        obstacles:
        - {at: 0.2, radius: 0.798, depth: 0.1, side: right, path: 0}
        - {at: 0.8, radius: 0.798, depth: 0.1, side: left, path: 0}
        - {at: 0.2, radius: 0.798, depth: 0.1, side: left, path: 1}
        - {at: 0.8, radius: 0.798, depth: 0.1, side: right, path: 1}
  turtlebot:
    plant: {dt: 0.1}
    training: {seed: 0}
    model: {seed: 0}
    mpc:
      horizon: 41
      state_weights: [5.35, 5.35, 0.0535]
      input_weights: [51.11, 0.5111]
    faults: {noise: 0.0001}
    courses:
      open:
        ease: 0.0
        speed: 0.143
        obstacles:
        - {at: 0.2, radius: 0.2325, depth: 0.05, side: right, path: 0}
        - {at: 0.4, radius: 0.2325, depth: 0.05, side: left, path: 0}
        - {at: 0.6, radius: 0.2325, depth: 0.05, side: right, path: 0}
        - {at: 0.8, radius: 0.2325, depth: 0.05, side: left, path: 0}
      closed:
        ease: 0.0
        speed: 0.143
        obstacles:
        - {at: 0.12, radius: 0.2325, depth: 0.05, side: left, path: 0}
        - {at: 0.37, radius: 0.2325, depth: 0.05, side: right, path: 0}
        - {at: 0.6, radius: 0.2325, depth: 0.05, side: left, path: 0}
        - {at: 0.85, radius: 0.2325, depth: 0.05, side: right, path: 0}
tuned:
  arm:
    sack: {slack_weight: 588.0, window: 11, forgetting: 0.56, step_size: 1.53}
    nk: {slack_weight: 588.0}
    nak: {slack_weight: 588.0, window: 14, epochs: 7, learning_rate: 0.00111, l1: 2.8e-05, l2: 2.1e-08}
    gmpc: {slack_weight: 588.0}
    ack: {form: cumulative, window: 145, prior: offline, ridge: 0.08, information_weight: 160.0, correction_weight: 180.0}
  quadrotor:
    sack: {slack_weight: 663.0, window: 10, forgetting: 0.76, step_size: 1.26}
    nk: {slack_weight: 663.0}
    nak: {slack_weight: 663.0, window: 10, epochs: 10, learning_rate: 0.0005, l1: 1.0e-06, l2: 1.0e-06}
    gmpc: {slack_weight: 663.0}
    ack: {form: windowed, window: 100, prior: offline, ridge: 0.01, information_weight: 100.0, correction_weight: 100.0}
  turtlebot:
    sack: {slack_weight: 402.0, window: 26, forgetting: 0.94, step_size: 0.3}
    nk: {slack_weight: 402.0}
    nak: {slack_weight: 402.0, window: 2, epochs: 9, learning_rate: 4.33e-08, l1: 1.1e-05, l2: 6.9e-08}
    gmpc: {slack_weight: 402.0}
