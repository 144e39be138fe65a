"""What the Snakemake workflow needs from Python: its settings, what runs again, and the entry point of its jobs."""
