# Each method's own knobs, by platform. SACK-N takes SACK's.
arm:
  sack: {window: 10, forgetting: 0.9, step_size: 1.0}
quadrotor:
  sack: {window: 10, forgetting: 0.9, step_size: 0.3}
fr3:
  sack: {window: 10, forgetting: 0.9, step_size: 1.0}
turtlebot:
  sack: {window: 10, forgetting: 0.9, step_size: 0.1}
