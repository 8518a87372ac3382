"""One wired input, by its level, its counter or its latch."""

import asyncio
import math
from collections.abc import Mapping

from gmdaq.settings.points import Point, Switch
from gmdaq_drivers.modbus.supervision import Supervision
from gmdaq_drivers.modbus.wire import READ


class Detector:
    def __init__(self, switch: Switch, supervision: Supervision) -> None:
        self.switch, self.unit = switch, supervision.unit
        self.points = switch.points
        self.pulses = 0  # as caught by the counter or latch, whoever read it
        self.clear_s = -math.inf  # when the last poll that saw nothing was sent
        self._supervision = supervision
        self._memory = switch.counter or switch.latch
        self._held: int | None = None  # by the counter or latch
        self._held_s = -math.inf
        self._reported = 0
        self._outages = -1

    @property
    def remembers(self) -> bool:
        return self._memory is not None

    def quiet(self) -> list[tuple[int, int, int]]:
        """For each point: its function, its address, and what it reads until the next edge."""
        idle = {self.switch.point: int(self.switch.normally_closed), self._memory: self._held or 0}
        return [(READ[point.table], point.address, idle[point]) for point in self.points]

    async def prepare(self) -> None:
        """Start the counter, or clear the latch."""
        start, latch = self.switch.start, self.switch.latch
        if start and self._outages != (outages := self.unit.outages):
            await self.unit.write(start.table, start.address, 1, urgent=False)
            self._outages = outages
        if latch and self._held:
            await self.unit.write(latch.table, latch.address, 0, urgent=False)
            self._held, self._held_s = 0, asyncio.get_running_loop().time()

    def note(self, values: Mapping[Point, int], sent_s: float) -> bool:
        """Take in one poll, and say whether the level is that of an actuated switch."""
        switch, pulses = self.switch, self.pulses
        actuated = switch.point is not None and values[switch.point] != switch.normally_closed
        if self._memory and sent_s >= self._held_s:  # an older poll may end after a newer one
            held, before = values[self._memory], self._held
            self._held, self._held_s = held, sent_s
            if before is not None and held != before:
                if (held - before) % 0x10000 < 0x8000:
                    self.pulses += 1
                elif switch.counter:
                    self._supervision.restarted()
        if not actuated and pulses == self.pulses:
            self.clear_s = max(sent_s, self.clear_s)
        return actuated

    def pulsed(self) -> bool:
        """True once for each time that the counter or latch moved."""
        reported, self._reported = self._reported, self.pulses
        return reported != self.pulses
