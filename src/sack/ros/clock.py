"""Watching the node's clock, which a simulator or a time server can move or stop."""

LEAP = 1.0  # s by which the clock may run ahead of real time between two looks


class ClockWatch:
    """Compares the node's clock, `now`, with one that only ever runs evenly, `steady`."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._now = self._looked_at = self._moved_at = 0.0

    def look(self, now: float, steady: float) -> float:
        """By how much the clock has jumped since the last look, or zero. A simulator's first time is no jump."""
        change = now - self._now
        jumped = self._now != 0 and (change < 0 or change > LEAP + steady - self._looked_at)
        if change:
            self._moved_at = steady
        self._now, self._looked_at = now, steady
        return change if jumped else 0.0

    def problem(self) -> str:
        """No message ever grows stale on a clock that has stopped, so that is a problem of its own."""
        if self._now == 0:
            return "use_sim_time is set, and /clock has not arrived"
        return "the clock stands still" if self._looked_at - self._moved_at > self._timeout else ""
