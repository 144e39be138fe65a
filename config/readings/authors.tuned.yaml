# Each method's own options, by platform: the outcome of search.yaml. SACK-N takes SACK's.
tuned:
  arm:
    sack: {window: 6, forgetting: 0.83, step_size: 0.63, slack_weight: 2100.0}
    nk: {slack_weight: 50.0}
    nak: {window: 17, epochs: 4, learning_rate: 0.00012, l1: 1.0e-09, l2: 1.5e-06, slack_weight: 16000.0}
    ack: {form: cumulative, window: 80, prior: none, ridge: 3.8e-05, information_weight: 1200.0, correction_weight: 770.0}
    gmpc: {capacity: 84, recent_share: 0.38, state_length: 29.0, input_length: 2.7, exploration_weight: 7.4, confidence: 4.9, slack_weight: 11000.0}
