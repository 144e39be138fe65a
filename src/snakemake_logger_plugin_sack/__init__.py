"""`snakemake --logger sack`. Snakemake finds a logger by the name of its package."""

from sack.pipeline.progress import ProgressHandler as LogHandler

__all__ = ["LogHandler"]
