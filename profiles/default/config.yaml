# Snakemake reads this profile on every run.
cores: all
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
nolock: true  # The Snakefile takes a lock of its own, which cannot outlive a killed run.
