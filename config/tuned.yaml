# Each method's own options, by platform: the outcome of search.yaml. SACK-N takes SACK's.
arm:
  sack: {window: 3, forgetting: 0.67, step_size: 0.69}
  nak: {window: 16, epochs: 7, learning_rate: 0.00048, l1: 3.0e-09, l2: 5.3e-05}
  ack: {form: cumulative, window: 145, prior: offline, ridge: 0.24, information_weight: 160.0, correction_weight: 180.0}
  gmpc: {capacity: 70, recent_share: 0.48, state_length: 50.0, input_length: 2.0, exploration_weight: 66.0, confidence: 4.6}
quadrotor:
  sack: {window: 2, forgetting: 0.87, step_size: 0.31}
  nak: {window: 2, epochs: 2, learning_rate: 6.7e-06, l1: 6.3e-05, l2: 3.2e-09}
  ack: {form: windowed, window: 108, prior: offline, ridge: 0.036, information_weight: 24.0, correction_weight: 1.4}
  gmpc: {capacity: 27, recent_share: 1.0, state_length: 24.0, input_length: 100.0, exploration_weight: 120.0, confidence: 3.3}
fr3:
  sack: {window: 7, forgetting: 0.96, step_size: 0.99}
  nak: {window: 8, epochs: 7, learning_rate: 0.00014, l1: 8.4e-09, l2: 0.00044}
turtlebot:
  sack: {window: 10, forgetting: 0.9, step_size: 0.3}
  nak: {window: 44, epochs: 17, learning_rate: 1.3e-05, l1: 0.031, l2: 0.079}
  ack: {form: cumulative, window: 51, prior: offline, ridge: 37.0, information_weight: 1800.0, correction_weight: 180.0}
