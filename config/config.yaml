# Settings of the whole pipeline. docs/experiments.md describes every key.
seeds: 5
first_seed: 0  # Tuning uses 1000 and up.

results: results
figures: figures
data: data

include: []  # Your own experiment files, or folders of them.

replay:
  logs: null  # A folder of TurtleBot logs to replay beside the simulated ones.

machines:
  logs: data/machines  # Where download_logs puts the real machines' files, and where the target machines reads them.

timing:
  - {experiment: arm_corridor, controllers: [sack, sack_n, nk, nak, ack, sack_plus], steps: 1000}
  - {experiment: arm_corridor, controllers: [gmpc], steps: 300}
  - {experiment: quad_obstacles, controllers: [sack, sack_plus], steps: 1000}
  - {experiment: fr3_corridor, controllers: [sack, sack_plus], steps: 1000}
  - {experiment: turtlebot_courses, controllers: [sack, sack_plus], steps: 700}
