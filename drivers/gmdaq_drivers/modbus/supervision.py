"""A module's watchdog and uptime: has it dropped its outputs behind our back?"""

from collections.abc import Sequence

from gmdaq.settings.points import Point
from gmdaq_drivers.modbus.analog import number
from gmdaq_drivers.modbus.bus import Unit

_NEAR_WRAP = 0.99


class Supervision:
    def __init__(self, unit: Unit, valves: Sequence[Point]) -> None:
        self.unit = unit
        self.news: str | None = None  # a restart or an expiry that has not been reported yet
        self._valves = valves
        self._watchdog, self._uptime = unit.settings.watchdog, unit.settings.uptime
        self._last_uptime = 0.0
        self._armed = False
        self._outages = unit.outages
        self._food = 0

    def restarted(self) -> None:
        self.news = f"{self.unit.title} restarted, and dropped its outputs. Check its power supply."
        self.unit.outages += 1
        self._armed = False

    async def check(self) -> None:
        if self._uptime:
            point = self._uptime.point
            uptime = number(self._uptime, await self.unit.read(point.table, point.address, self._uptime.registers))
            bits = 16 * self._uptime.registers - self._uptime.type.startswith("int")
            if uptime < self._last_uptime < _NEAR_WRAP * 2**bits:
                self.restarted()
            self._last_uptime = uptime
        await self.recover()

    async def recover(self, *, refused: bool = False, urgent: bool = False) -> bool:
        """Clear the watchdog if it has expired. Without a state to read, a refused write is the only sign."""
        watchdog = self._watchdog
        if watchdog is None:
            return False
        if watchdog.state:
            state = await self._read(watchdog.state, urgent)
            if state == watchdog.stopped and self._armed:
                self.restarted()
            if state != watchdog.expired:
                return False
        elif not (refused and watchdog.clear):
            return False
        # One that was not armed expired when the last run of the service ended, as it should.
        if self._armed:
            self.news = (
                f"The watchdog of {self.unit.title} expired and closed the valves. Check the cable and the PC's load."
            )
        self._armed = False
        await self._clear()
        # A module may put its outputs back as they were. Only a person may start the water again.
        for valve in self._valves:
            await self.unit.write(valve.table, valve.address, 0)
        return True

    async def feed(self) -> None:
        watchdog = self._watchdog
        if watchdog is None:
            return
        await self.recover()
        outages = self.unit.outages
        timer = None if self._armed and self._outages == outages else watchdog.timer
        if timer and await self._read(timer) != watchdog.timer_steps:
            await self._clear()  # a running watchdog may refuse a new time
            await self.unit.write(timer.table, timer.address, watchdog.timer_steps)
        if feed := watchdog.feed:
            self._food = self._food % 1000 + 1
            food = self._food % 2 if feed.table == "coil" else self._food
            await self.unit.write(feed.table, feed.address, food, urgent=False)
        elif not watchdog.state and self._valves:
            await self._read(self._valves[0])
        self._armed, self._outages = True, outages

    async def _clear(self) -> None:
        if self._watchdog and (point := self._watchdog.clear):
            await self.unit.write(point.table, point.address, self._watchdog.clear_with)

    async def _read(self, point: Point, urgent: bool = False) -> int:
        return (await self.unit.read(point.table, point.address, urgent=urgent))[0]
