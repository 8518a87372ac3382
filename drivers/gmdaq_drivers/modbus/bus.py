"""Whose turn it is on a line, and what to do about a device that does not answer."""

import asyncio
from collections import deque

from gmdaq.instruments import InstrumentError
from gmdaq.settings.modbus import Device
from gmdaq_drivers.modbus.wire import READ, WRITE, Refusal, Wire

_NO_ONE_BEHIND_GATEWAY = (10, 11)


class Bus:
    """One request at a time on a wire. Urgent ones go first; the rest go in the order that they came."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.devices = 0
        self.trips = 0  # software trips that are polling here
        self._busy = False
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    async def take(self, urgent: bool) -> None:
        if not self._busy:
            self._busy = True
            return
        turn = asyncio.get_running_loop().create_future()
        (self._urgent if urgent else self._ordinary).append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # the turn came in the same moment
                self.give()
            raise

    def give(self) -> None:
        while waiting := self._urgent or self._ordinary:
            turn = waiting.popleft()
            if not turn.done():
                turn.set_result(None)
                return
        self._busy = False


class Unit:
    """One device on a bus. Reads back off while it is silent; a new urgent request is always tried."""

    def __init__(self, name: str, settings: Device, bus: Bus) -> None:
        self.name, self.settings, self.bus = name, settings, bus
        self.title = f'Modbus device "{name}" ({settings.url}, device_id {settings.device_id})'
        self.outages = 0  # times that it failed to answer, or restarted: it may have forgotten its set-up
        self._id = settings.device_id
        self._failures = 0
        self._last_failure = ""
        self._resume_s = 0.0
        bus.devices += 1

    async def read(self, table: str, address: int, count: int = 1, *, urgent: bool = False) -> list[int]:
        return await self.request(READ[table], address, count, urgent)

    async def write(self, table: str, address: int, value: int, *, urgent: bool = True) -> None:
        await self.request(WRITE[table], address, value, urgent)

    async def request(self, function: int, address: int, value: int, urgent: bool = False) -> list[int]:
        if self._failures and not urgent:
            self._back_off()
        failures = self._failures
        await self.bus.take(urgent)
        try:
            if self._failures and not urgent:
                self._back_off()
            if self._failures > failures + 1:  # ten closes to a dead module take two time-outs, not ten
                raise InstrumentError(self._last_failure)
            return await self.exchange(function, address, value)
        finally:
            self.bus.give()

    async def exchange(self, function: int, address: int, value: int) -> list[int]:
        """For a caller that has taken the bus."""
        try:
            values = await self.bus.wire.request(self._id, function, address, value)
            if function < 5 and len(values) != value:
                raise InstrumentError(f"sent {len(values)} values for a read of {value}.")
        except InstrumentError as error:
            text = f"{self.title} {error}"
            if isinstance(error, Refusal) and error.code not in _NO_ONE_BEHIND_GATEWAY:
                self._failures = 0
                raise Refusal(text, error.code) from None
            self._failed(text)
            raise InstrumentError(text) from error
        self._failures = 0
        return values

    def _failed(self, text: str) -> None:
        self._failures += 1
        self.outages += 1
        self._last_failure = text
        # One lost frame costs no pause. On a shared line each try costs the others a time-out, so wait longer.
        first_s, longest_s = (
            (2 * self.settings.timeout_s, 10 * self.settings.timeout_s) if self.bus.devices > 1 else (0.1, 1)
        )
        pause_s = min(first_s * 2 ** min(self._failures - 2, 8), longest_s) if self._failures > 1 else 0
        self._resume_s = asyncio.get_running_loop().time() + pause_s

    def _back_off(self) -> None:
        # Waiting out a time-out between two polls of a trip would void the pass.
        if asyncio.get_running_loop().time() < self._resume_s or (self.bus.trips and self._failures > 1):
            raise InstrumentError(self._last_failure)
