# Snakemake reads this profile on every run.
cores: all
scheduler: greedy
rerun-incomplete: true
rerun-triggers: [mtime]  # The stamps decide what runs again, and the Snakefile tells Snakemake by dates.
show-failed-logs: true
nolock: true  # The Snakefile takes a lock of its own, which cannot outlive a killed run.
