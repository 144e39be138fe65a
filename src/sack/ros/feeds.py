"""Whether a stream of measurements can be trusted: its messages are usable, in order and recent."""

import math


class Feed:
    """One topic. All times are seconds on the node's clock."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name, self.timeout = name, timeout
        self.forget()

    def forget(self) -> None:
        self._stamp = -math.inf
        self._fault, self._fault_time = "", -math.inf

    def accept(self, stamp: float, now: float) -> bool:
        """Note a usable message. False if it must be left out, as one that was overtaken or is from the future."""
        if stamp > now + self.timeout:
            self.refuse("is stamped in the future: synchronise the clocks, or check use_sim_time", now)
            return False
        if stamp <= self._stamp:
            return False
        self._stamp = stamp
        return True

    def refuse(self, fault: str, now: float) -> None:
        """Note an unusable message. It counts for a whole timeout, so good ones in between do not start the robot."""
        self._fault, self._fault_time = f"{self.name} {fault}", now

    def problem(self, now: float) -> str:
        """Why the robot must not move, or nothing."""
        if now - self._fault_time <= self.timeout:
            return self._fault
        if self._stamp == -math.inf:
            return f"{self.name} has not arrived"
        if now - self._stamp > 3600:
            return f"{self.name} is stale by over an hour: synchronise the clocks, or check use_sim_time"
        return f"{self.name} is stale" if now - self._stamp > self.timeout else ""
