"""The fewest requests that read a set of points, worked out once."""

import asyncio
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gmdaq.instruments import InstrumentError
from gmdaq.settings.points import BITS, Point
from gmdaq_drivers.modbus.bus import Bus, Unit
from gmdaq_drivers.modbus.wire import READ, Refusal

Span = tuple[Point, int]  # the first point, and how many
Words = dict[Span, list[int] | InstrumentError]

_MOST_BITS = 128


class _Block(NamedTuple):
    unit: Unit
    function: int
    address: int
    size: int
    spans: tuple[tuple[Span, slice], ...]


def _block(unit: Unit, spans: list[Span]) -> _Block:
    first = spans[0][0]
    parts = tuple((s, slice(s[0].address - first.address, s[0].address - first.address + s[1])) for s in spans)
    return _Block(unit, READ[first.table], first.address, max(part.stop for _, part in parts), parts)


class Plan:
    """Only neighbours share a request: what lies between two points may be a hole in the device's map."""

    def __init__(self, units: Mapping[str, Unit], spans: Iterable[Span]) -> None:
        groups: list[list[Span]] = []
        end = 0
        for span in sorted(set(spans)):
            point, size = span
            most = _MOST_BITS if point.table in BITS else units[point.device].settings.max_registers
            first = groups[-1][0][0] if groups else None
            if (
                first
                and first[:2] == point[:2]
                and point.address <= end
                and point.address + size - first.address <= most
            ):
                groups[-1].append(span)
                end = max(end, point.address + size)
            else:
                groups.append([span])
                end = point.address + size
        by_bus: dict[Bus, list[_Block]] = {}
        for group in groups:
            unit = units[group[0][0].device]
            by_bus.setdefault(unit.bus, []).append(_block(unit, group))
        self._buses = list(by_bus.values())

    async def read(self) -> Words:
        words: Words = {}
        if len(self._buses) == 1:
            await self._read_bus(0, words)
        elif self._buses:
            await asyncio.gather(*(self._read_bus(index, words) for index in range(len(self._buses))))
        return words

    async def read_all(self) -> dict[Point, int]:
        """For single bits and registers. Raises the first failure."""
        values = {}
        for (point, _), words in (await self.read()).items():
            if isinstance(words, InstrumentError):
                raise words
            values[point] = words[0]
        return values

    async def _read_bus(self, index: int, words: Words) -> None:
        silent: dict[Unit, InstrumentError] = {}
        blocks = self._buses[index][::-1]
        while blocks:
            unit, function, address, size, spans = block = blocks.pop()
            error = silent.get(unit)
            if error is None:
                try:
                    values = await unit.request(function, address, size)
                except Refusal as refusal:
                    if len(spans) > 1:
                        blocks += self._split(index, block, for_good=refusal.code in (2, 3))
                        continue
                    error = refusal
                except InstrumentError as failure:
                    error = silent[unit] = failure
                else:
                    for span, part in spans:
                        words[span] = values[part]
                    continue
            for span, _ in spans:
                words[span] = error

    def _split(self, index: int, block: _Block, *, for_good: bool) -> list[_Block]:
        """Only the point that the device objects to goes bad."""
        singles = [_block(block.unit, [span]) for span, _ in block.spans]
        if for_good and block in self._buses[index]:
            self._buses[index] = [other for other in self._buses[index] if other != block] + singles
        return singles
