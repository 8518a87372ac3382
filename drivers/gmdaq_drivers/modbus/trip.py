"""The software trip: from a detector's edge to a closed solenoid, and how long that may have taken."""

import asyncio
from contextlib import suppress

from gmdaq.instruments import InstrumentError
from gmdaq.settings.points import Point
from gmdaq_drivers.modbus.coils import read_back
from gmdaq_drivers.modbus.detector import Detector
from gmdaq_drivers.modbus.supervision import Supervision
from gmdaq_drivers.modbus.wire import READ

_SHORTEST_POLL_S = 0.001  # on a clock that stands still unless someone sleeps


async def trip(detector: Detector, module: Supervision, name: str, coil: Point) -> float:
    bus = detector.unit.bus
    bus.trips += 1
    try:
        clear_s, closed_s = await _poll_and_close(detector, module, coil)
    except InstrumentError:
        with suppress(InstrumentError):
            await module.unit.write(coil.table, coil.address, 0)
        raise
    finally:
        bus.trips -= 1
    await read_back(module, name, coil, [0])
    if clear_s is None:
        raise InstrumentError(f"The detector at {detector.switch} was on before the trip began.")
    return closed_s - clear_s


async def _poll_and_close(detector: Detector, module: Supervision, coil: Point) -> tuple[float | None, float]:
    now, unit, bus = asyncio.get_running_loop().time, detector.unit, detector.unit.bus
    reads = [(point, READ[point.table], point.address) for point in detector.points]
    clear_s, pulses, remembers = detector.clear_s, detector.pulses, detector.remembers
    values: dict[Point, int] = {}
    while True:
        if remembers:
            await detector.prepare()
        # As an urgent request, a poll waits for the one request to which it gave way, and no more.
        await bus.take(True)
        try:
            sent_s = now()
            for point, function, address in reads:
                values[point] = (await unit.exchange(function, address, 1))[0]
            if detector.note(values, sent_s) or detector.pulses != pulses:
                if module.unit.bus is not bus:
                    break
                await module.unit.exchange(5, coil.address, 0)
                return clear_s, now()
        finally:
            bus.give()
        clear_s = sent_s
        if now() == sent_s:
            await asyncio.sleep(_SHORTEST_POLL_S)
    await module.unit.write(coil.table, coil.address, 0)
    return clear_s, now()
