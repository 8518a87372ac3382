"""The density meter under test: its readings, wired or typed, and its factor (API MPMS 9.4)."""

import asyncio
from collections import deque

from gmdaq.errors import Problem
from gmdaq.metrology.methods import density_proving as method
from gmdaq.procedures.bench import Bench
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.sensor_watch import STALE_S
from gmdaq.procedures.steps.runs import Sheet, plausible, refuse, show
from gmdaq.records import Amendment, Run
from gmdaq.settings.job import BaseJob
from gmdaq.settings.jobs.density_proving import Job, Meter
from gmdaq.settings.rig import Rig

ACCEPT, KEEP = "Accept the new factor", "Keep the present factor"
_SENSORS = {
    method.METER_TEMPERATURE: "density_temperature",
    method.TEMPERATURE: "pycnometer_temperature",
    method.METER_PRESSURE: "density_pressure",
    method.PRESSURE: "pycnometer_pressure",
}


def is_wired(rig: Rig, meter: Meter) -> bool:
    return rig.density_meter is not None and rig.density_meter.serial_number in (None, meter.serial_number)


def factor_problems(rig: Rig, meter: Meter) -> list[Problem]:
    if meter.factor is not None or is_wired(rig, meter):
        return []
    text = f'The rig does not read meter "{meter.serial_number}", so give the factor that is now in its readings.'
    return [Problem(text, key="meter.factor")]


def write_factor(sheet: Sheet, meter: Meter) -> None:
    watch = sheet.bench.station.density
    factor = watch.factor if watch and is_wired(sheet.bench.rig, meter) else meter.factor
    assert factor is not None
    if meter.factor not in (None, factor):
        sheet.draft.warn("factor_differs", f"The factor in force is {factor}, not the job's {meter.factor}.")
    sheet.write("previous_factor", factor)


async def wired_readings(bench: Bench[Job]) -> dict[str, float]:
    """Those of D.4.6 b that the rig reads by itself."""
    watch = bench.station.density if is_wired(bench.rig, bench.job.meter) else None
    found = {
        column.field: plausible(column, round(await bench.sensors.fresh(sensor), 3))
        for column, sensor in _SENSORS.items()
        if sensor in bench.sensors.latest and (watch or sensor in bench.rig.sensors)
    }
    if watch:
        deadline_s = bench.time() + STALE_S
        while (density := watch.now()) is None:
            if bench.time() > deadline_s:
                raise Void("sensor_failed", "The density meter gives no good reading. Check its wiring.")
            await asyncio.sleep(0.25)
        found[method.METER_DENSITY.field] = plausible(method.METER_DENSITY, round(density.factored_kg_m3, 4) / 1e3)
    return found


def refuse_high_pressure(job: Job, wired: dict[str, float]) -> None:
    for column in (method.METER_PRESSURE, method.PRESSURE):
        refuse(method.pressure_faults(job, wired.get(column.field, 0)))


async def _watch_until_steady(bench: Bench[Job]) -> dict[str, float]:
    steady, began_s = bench.job.steady, bench.time()
    window: deque[tuple[float, dict[str, float]]] = deque()
    while sample := await wired_readings(bench):
        refuse_high_pressure(bench.job, sample)
        window.append((now_s := bench.time(), sample))
        while len(window) > 1 and now_s - window[1][0] >= steady.time_s:
            window.popleft()
        unsteady = method.unsteadiness(bench.job, [each for _, each in window])
        left_s = steady.time_s - (now_s - window[0][0])
        if not unsteady and left_s <= 0:
            break
        if now_s - began_s > steady.wait_s:
            refuse(unsteady)
        notice = unsteady[0].text if unsteady else "Waiting for steady density, temperature and pressure."
        show(bench, notice, None if unsteady else left_s)
        await asyncio.sleep(1)
    show(bench, None)
    return sample


async def record_when_steady(bench: Bench[Job], sheet: Sheet) -> None:
    """D.4.6 a and b. The crew watches, and then types, whatever the rig cannot read."""
    wired = await _watch_until_steady(bench)
    if typed := [column.header for column in method.FLOWING if column.field not in wired]:
        text = f"Have these been steady for {bench.job.steady.time_s / 60:.2g} minutes: {', '.join(typed)}?"
        if not await bench.crew.confirm("steady", text):
            raise Void("unsteady_density", "The crew found the flow unsteady (API MPMS 9.4, D.4.6).", ask=True)
        wired = await wired_readings(bench)
    write_factor(sheet, bench.job.meter)
    for column in method.FLOWING:
        if column.field in wired:
            sheet.write(column.field, wired[column.field])
        else:
            text = f"Read the {column.header} now, and type it with its unit."
            await sheet.enter(column, column.header.replace(" ", "_"), text)


async def refuse_changed_density(bench: Bench[Job], sheet: Sheet) -> None:
    """The sample is that of the moment when the valves closed, which may be long after the readings."""
    field = method.METER_DENSITY.field
    if field in (now := await wired_readings(bench)):
        refuse(method.unsteadiness(bench.job, [{field: sheet.readings[field]}, {field: now[field]}]))


async def offer_factor(bench: Bench[BaseJob], meter: Meter) -> None:
    """A new factor takes effect only when a person accepts it. Either answer is recorded, and not asked twice."""
    last = next(r for r in reversed(bench.records) if isinstance(r, Run) or _is_answer(r))
    figures = bench.verdict.figures
    if not isinstance(last, Run) or figures["meter_factor"] == figures["previous_factor"]:
        return
    old, new = figures["previous_factor"], round(figures["meter_factor"], 5)  # Table D.5, line 21
    text = f'The factor of meter "{meter.serial_number}" comes to {new:.5f}. It is now {old:.5f}.'
    wired = bench.rig.density_meter if is_wired(bench.rig, meter) else None
    target = wired.serial_number if wired else meter.serial_number
    if wired is None or wired.factored:
        text += " If you accept it, also enter it in the meter or its flow computer."
    if await bench.crew.choose("accept_factor", text, [ACCEPT, KEEP]) == ACCEPT:
        await bench.amend("accept_factor", f"The factor is {new:.5f}.", target=target, old=old, new=new)
    else:
        await bench.amend("note", f"The factor {new:.5f} was not accepted.", code="factor_declined")


def _is_answer(record: object) -> bool:
    return isinstance(record, Amendment) and (record.action == "accept_factor" or record.code == "factor_declined")
