# Each method's own options, by platform: the outcome of search.yaml. SACK-N takes SACK's.
tuned:
  arm:
    sack: {window: 7, forgetting: 0.54, step_size: 0.00024, slack_weight: 82.0}
    nk: {slack_weight: 67.0}
    nak: {window: 11, epochs: 7, learning_rate: 0.00026, l1: 4.6e-09, l2: 1.2e-05, slack_weight: 16000.0}
    ack: {form: cumulative, window: 149, prior: offline, ridge: 0.0021, information_weight: 8.6, correction_weight: 320.0}
    gmpc: {capacity: 26, recent_share: 0.91, state_length: 50.0, input_length: 48.0, exploration_weight: 26.0, confidence: 2.7, slack_weight: 240.0}
  quadrotor:
    sack: {window: 28, forgetting: 0.55, step_size: 0.00053, slack_weight: 50.0}
    nk: {slack_weight: 50.0}
    nak: {window: 3, epochs: 2, learning_rate: 4.1e-05, l1: 0.00019, l2: 1.0e-09, slack_weight: 270.0}
    ack: {form: windowed, window: 11, prior: offline, ridge: 1.9, information_weight: 1.0, correction_weight: 32.0}
    gmpc: {capacity: 26, recent_share: 0.91, state_length: 1.2, input_length: 100.0, exploration_weight: 0.54, confidence: 2.5, slack_weight: 1600.0}
  fr3:
    sack: {window: 10, forgetting: 0.9, step_size: 0.0001, slack_weight: 1000.0}
    nk: {slack_weight: 1000.0}
    nak: {window: 2, epochs: 10, learning_rate: 1.6e-06, l1: 9.5e-07, l2: 4.0e-06, slack_weight: 180.0}
  turtlebot:
    sack: {window: 29, forgetting: 0.61, step_size: 1.0, slack_weight: 340.0}
    nk: {slack_weight: 120.0}
    nak: {window: 2, epochs: 8, learning_rate: 5.3e-07, l1: 0.1, l2: 1.7e-06, slack_weight: 50.0}
    ack: {form: cumulative, window: 17, prior: none, ridge: 0.00016, information_weight: 17000.0, correction_weight: 71.0}
