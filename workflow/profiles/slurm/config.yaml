# ./reproduce --slurm, or: snakemake --profile workflow/profiles/slurm
# Name your account and partition below if the cluster has no defaults. Times are in minutes.
executor: slurm
jobs: 100
latency-wait: 60
local-cores: 1
slurm-init-seconds-before-status-checks: 3

default-resources:  # Each figure and table.
  mem_mb: 1000
  runtime: 10
  # slurm_account: my_account
  # slurm_partition: my_partition

set-resources:
  kernels: {mem_mb: 2000, runtime: 15}
  data: {mem_mb: 1000, runtime: 15}
  bags: {mem_mb: 1000, runtime: 10}
  train_lifted: {mem_mb: 2000, runtime: 30}
  train: {mem_mb: 2000, runtime: 30}
  simulate: {mem_mb: 2000, runtime: 120}
  timing: {mem_mb: 2000, runtime: 30, slurm_extra: "'--exclusive'"}
  turtlebot_replay: {mem_mb: 1500, runtime: 30}
  theorems: {mem_mb: 1500, runtime: 20}
  margins: {mem_mb: 1500, runtime: 20}
  metrics: {mem_mb: 500, runtime: 5}
  experiment_metrics: {mem_mb: 500, runtime: 5}
  claims: {mem_mb: 1500, runtime: 10}
  provenance: {mem_mb: 500, runtime: 5}
  audit: {mem_mb: 2000, runtime: 15}
  report: {mem_mb: 1000, runtime: 10}
  search_platform: {mem_mb: 2000, runtime: 240}
  study_model: {mem_mb: 2000, runtime: 30}
  sample_points: {mem_mb: 2000, runtime: 120}
  further_points: {mem_mb: 2000, runtime: 120}
  bridge_step: {mem_mb: 2000, runtime: 60}
  bridge_verdicts: {mem_mb: 1000, runtime: 10}
  hardest_level: {mem_mb: 2000, runtime: 120}
  undo_departure: {mem_mb: 2000, runtime: 30}
  sample_verdicts: {mem_mb: 1000, runtime: 15}
  point_verdicts: {mem_mb: 500, runtime: 5}
  departures: {mem_mb: 500, runtime: 5}
  robustness: {mem_mb: 500, runtime: 5}
  machine: {mem_mb: 2000, runtime: 30}
  gazebo_logs: {mem_mb: 1000, runtime: 20}
  gazebo_log_check: {mem_mb: 500, runtime: 5}
  gazebo_open_loop: {mem_mb: 1000, runtime: 20}
  gazebo_metrics: {mem_mb: 500, runtime: 5}
  gazebo_claims: {mem_mb: 1500, runtime: 10}
  closest_robot: {mem_mb: 2000, runtime: 120}

set-threads:
  timing: 1  # It has the node to itself all the same.
