"""Moving the displacer at main flow, outside a pass (API MPMS 4.9.4, 6.3.3, steps 3 to 7 and 32 to 35)."""

import asyncio
from dataclasses import dataclass

from gmdaq.instruments import Direction
from gmdaq.procedures.bench import Bench
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.phases import Phase
from gmdaq.settings.jobs.displacement import Job
from gmdaq.settings.rig import MANUAL

START = {"out": "a", "back": "b"}
END = {"out": "b", "back": "a"}
SEARCH_VOLUMES = 2.5  # how far the displacer is driven in search of a detector
_DEBOUNCE_S = 0.03


@dataclass
class Place:
    between: bool = False  # last known to be between the detectors
    backed_off_s: float = 0  # at main flow, from clearing the starting detector to the close
    coast_s: float = 0  # how long the water ran on after that, as the approaches have shown
    stretch: float = 1  # of the standoff, after an approach that was too short


def detector_is_manual(bench: Bench[Job], detector: str) -> bool:
    return bool(bench.rig.inputs[detector] == MANUAL)


async def stop_flow(bench: Bench[Job]) -> None:
    if bench.valves.states["bypass"] is not False:
        await bench.valves.close("bypass")
        await bench.valves.travel("bypass")


async def head(bench: Bench[Job], out: bool) -> None:
    if bench.valves.states["four_way"] is not out:
        await stop_flow(bench)
        await bench.valves.turn(out)


async def cross(bench: Bench[Job], detector: str, out: bool, beyond_s: float, *, on_it: bool = False) -> float | None:
    """Drive the displacer through a detector and `beyond_s` clear of it, and leave the bypass open.

    Returns when it was last seen on the detector, or None if it was not met within a bounded travel.
    """
    switches, name = bench.switches, detector.upper()
    await head(bench, out)
    if detector_is_manual(bench, detector):
        await bench.valves.open("bypass")
        text = f"Confirm as soon as the displacer has gone through detector {name}. Refuse if it does not come."
        return bench.time() if await bench.crew.confirm("pass_detector", text, detector=detector) else None
    await switches.poll()
    rises = switches.rises.copy()
    await bench.valves.open("bypass")
    seen_s = bench.time() if on_it or switches.on[detector] else None
    deadline_s = bench.time() + SEARCH_VOLUMES * bench.job.prover.nominal_volume_ml / bench.flow_ml_s
    deadline_s += 2 * bench.rig.valves.stroke_s + beyond_s
    period_s = min(max(bench.job.prover.standoff_ml / bench.flow_ml_s / 6, 0.015), 0.05)
    # Only the other detector, met on the way in, shows that this one lies behind.
    other = END["out" if out else "back"] if detector == START["out" if out else "back"] else None
    while bench.time() < deadline_s:
        await switches.poll()
        if switches.on[detector] or switches.rises[detector] > rises[detector]:
            rises[detector], seen_s = switches.rises[detector], bench.time()
        elif seen_s is not None and bench.time() >= seen_s + max(beyond_s, _DEBOUNCE_S):
            return seen_s
        if other and switches.rises[other] > rises[other]:
            return None
        await asyncio.sleep(period_s)
    if switches.on[detector]:
        raise stays_on(detector)
    return None


def stays_on(detector: str) -> Void:
    return Void(
        "detector_stays_on",
        f"Detector {detector.upper()} stays on. Check the switch and its wiring, that the pump runs, and that "
        "the displacer is not stuck under it.",
    )


def _through_s(bench: Bench[Job], detector: str) -> float:
    """A counter tells only where a detector's stretch begins, so the standoff has to cover the rest."""
    return 0 if bench.rig.has_level(detector) else bench.job.prover.standoff_ml / bench.flow_ml_s


async def position(bench: Bench[Job], direction: Direction) -> None:
    """From wherever it is, bring the displacer to rest a standoff before the starting detector."""
    place, start, out = bench.remember(Place), START[direction], direction == "out"
    # Far enough for the slow flow to be established, and the pressure read, before the detector.
    slow_ml = (bench.rig.flow.slow_ml_s or 0) * (2 * bench.rig.valves.stroke_s + 1)
    standoff_s = place.stretch * max(bench.job.prover.standoff_ml, slow_ml) / bench.flow_ml_s
    beyond_s = standoff_s - place.coast_s

    async with bench.phase(Phase.POSITION):
        between, place.between, bench.displacer = place.between, False, None
        seen_s = await cross(bench, start, not out, beyond_s) if between else None
        for _ in range(2):
            if seen_s is None:
                met = await cross(bench, start, out, _through_s(bench, start))
                seen_s = await cross(bench, start, not out, beyond_s)
                if met is None:
                    break
        if seen_s is None:
            raise Void(
                "detector_not_found",
                f"The displacer did not reach detector {start.upper()} in either direction. Check the pump, "
                "the bypass and four-way valves, the detector, and that the displacer is free.",
            )
        await bench.valves.close("bypass")
        place.backed_off_s = bench.time() - seen_s
        await bench.valves.travel("bypass")
        await bench.valves.turn(out)
        bench.displacer = -0.03 if out else 1.03


async def run_out(bench: Bench[Job], direction: Direction) -> None:
    """Send the displacer on towards its chamber. The water goes on circulating."""
    end, out = END[direction], direction == "out"
    async with bench.phase(Phase.RUN_OUT):
        bench.remember(Place).between = False
        await cross(bench, end, out, _through_s(bench, end), on_it=not bench.rig.has_level(end))
        bench.displacer = 1.15 if out else -0.15
