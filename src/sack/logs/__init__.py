"""ROS bags and tables in, trajectories out."""

from sack.logs.read import find_logs, read_log
from sack.logs.write import write_bag, write_commands

__all__ = ["find_logs", "read_log", "write_bag", "write_commands"]
