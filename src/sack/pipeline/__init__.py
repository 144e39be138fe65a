"""What the Snakemake workflow needs from Python: its settings, its code inputs, and the entry point of its jobs."""
