"""Logs in, trajectories out. A reader for each format gives named, timed signals, and `align` resamples them."""

from sack.logs.bags.write import write_bag, write_commands
from sack.logs.find import find_logs
from sack.logs.read import read_log

__all__ = ["find_logs", "read_log", "write_bag", "write_commands"]
