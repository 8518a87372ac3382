"""Which record goes next. No I/O: the times are passed in."""

import math
from dataclasses import dataclass

# The core's count always lags a little. Only one that stands still this long shows a gap.
STALL_S = 2.0
_STALL_PER_RECORD_S = 0.05  # a core that serves many backlogs comes round to each one less often
# A backlog goes at the core's pace, or the broker would drop what it cannot queue. A core whose count
# has not risen for HOLD_S holds nothing up.
WINDOW, HOLD_S = 100, 10.0
# A core that has gone quiet is sent its first missing record this often, to draw its count.
SILENCE_S = 30.0
LONGEST_WAIT_S = 300.0


@dataclass
class Delivery:
    sent: int = 0  # the broker has taken every record up to this one
    stored: int | None = None  # the core's count; None if no core was ever heard
    cursor: int = 0  # the record after this one goes next
    _since_s: float = 0
    _advanced_s: float = -math.inf
    _tries: int = 0
    _core_is_waiting: bool = False

    def connected(self, now_s: float) -> None:
        """The broker may have lost what it held, so all that the core has not confirmed goes again."""
        self.cursor = self.sent if self.stored is None else min(self.stored, self.sent)
        self._since_s, self._tries, self._core_is_waiting = now_s, 0, False

    def may_send(self, now_s: float) -> bool:
        return self.cursor - (self.stored or 0) < WINDOW or now_s - self._advanced_s >= HOLD_S

    def taken(self, after: int, last: int, now_s: float) -> None:
        """The broker took the records that follow `after`, up to `last`."""
        if self.stored == self.sent:
            self._since_s = now_s
        if self.cursor == after:  # else the core asked for earlier ones meanwhile
            self.cursor = last
        self.sent = max(self.sent, last)

    def heard(self, stored: int, now_s: float) -> None:
        if self.stored is not None and stored < self.stored:  # the core lost data
            self.cursor = min(self.cursor, stored)
        if self.stored is not None and stored > self.stored:
            self._advanced_s = now_s
        if stored != self.stored:
            self._since_s, self._tries = now_s, 0
        elif not self._core_is_waiting and not self._tries:
            self._since_s = now_s
        self.stored, self.sent, self.cursor = stored, max(self.sent, stored), max(self.cursor, stored)
        self._core_is_waiting = stored < self.cursor

    def review(self, now_s: float) -> int | None:
        """Goes back if the core waits at a gap. Gives the count of a quiet core that is to be reminded."""
        if self.stored is None or self.stored >= self.cursor:
            return None
        stall_s = STALL_S + _STALL_PER_RECORD_S * min(self.cursor - self.stored, WINDOW)
        wait_s = min(stall_s * 2 ** min(self._tries, 16), LONGEST_WAIT_S)
        if now_s - self._since_s < (wait_s if self._core_is_waiting else SILENCE_S):
            return None
        self._since_s = now_s
        if not self._core_is_waiting:
            return self.stored
        self.cursor, self._core_is_waiting, self._tries = self.stored, False, self._tries + 1
        return None
