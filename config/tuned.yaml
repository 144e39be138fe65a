# Each method's own options, by platform: the outcome of search.yaml. SACK-N takes SACK's.
arm:
  sack: {window: 11, forgetting: 0.56, step_size: 0.51, slack_weight: 350.0}
  nk: {slack_weight: 50.0}
  nak: {window: 14, epochs: 7, learning_rate: 0.00037, l1: 2.8e-05, l2: 2.1e-08, slack_weight: 990.0}
  ack: {form: cumulative, window: 145, prior: offline, ridge: 0.24, information_weight: 160.0, correction_weight: 180.0}
  gmpc: {capacity: 76, recent_share: 0.26, state_length: 40.0, input_length: 4.6, exploration_weight: 5.3, confidence: 4.7, slack_weight: 2000.0}
quadrotor:
  sack: {window: 10, forgetting: 0.76, step_size: 0.42, slack_weight: 9300.0}
  nk: {slack_weight: 20000.0}
  nak: {window: 8, epochs: 2, learning_rate: 4.8e-06, l1: 0.0014, l2: 1.0e-09, slack_weight: 560.0}
  ack: {form: windowed, window: 108, prior: offline, ridge: 0.036, information_weight: 24.0, correction_weight: 1.4}
  gmpc: {capacity: 26, recent_share: 0.91, state_length: 50.0, input_length: 48.0, exploration_weight: 26.0, confidence: 2.7, slack_weight: 240.0}
fr3:
  sack: {window: 37, forgetting: 0.72, step_size: 0.012, slack_weight: 340.0}
  nk: {slack_weight: 1000.0}
  nak: {window: 2, epochs: 9, learning_rate: 3.8e-07, l1: 3.5e-06, l2: 2.1e-08, slack_weight: 50.0}
turtlebot:
  sack: {window: 26, forgetting: 0.94, step_size: 0.3, slack_weight: 53.0}
  nk: {slack_weight: 4400.0}
  nak: {window: 2, epochs: 9, learning_rate: 1.3e-07, l1: 1.1e-05, l2: 6.9e-08, slack_weight: 67.0}
  ack: {form: cumulative, window: 51, prior: offline, ridge: 37.0, information_weight: 1800.0, correction_weight: 180.0}
