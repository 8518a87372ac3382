"""Two tests of a pass that has just ended, made with the four-way valve reversed.

The displacer has stopped just inside the ending detector's stretch. With all else shut, only a leak can draw it
out again; and a little slow flow must.
"""

import asyncio

from gmdaq.instruments import Direction
from gmdaq.procedures.bench import Bench
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.steps.displacer import END, stays_on
from gmdaq.procedures.steps.trip import Edge, rests_on
from gmdaq.settings.jobs.displacement import Job


async def check_in_reverse(bench: Bench[Job], direction: Direction, edge: Edge, weighing: asyncio.Task[None]) -> None:
    end = END[direction]
    if bench.rig.valves.seal_test and "four_way" not in bench.valves.manual and bench.rig.has_level(end):
        await bench.valves.turn(direction != "out")
        await watch_seals(bench, end, edge, weighing)
        if "approach" not in bench.valves.manual:
            await _back_off(bench, end)


async def watch_seals(bench: Bench[Job], detector: str, edge: Edge, weighing: asyncio.Task[None]) -> None:
    # A leak has carried the displacer further in since the edge, and takes as long to undo that.
    until_s = 2 * bench.time() - edge.clear_s + min(scale.settle_s for scale in bench.rig.scales.values())
    while await rests_on(bench, detector):
        if not weighing.done():
            await asyncio.wait([weighing], timeout=0.25)
        elif bench.switches.asked_s < until_s:
            await asyncio.sleep(min(0.25, until_s - bench.time()))
        else:
            return
    raise Void(
        "leak",
        f"With every valve shut, the displacer crept off detector {detector.upper()}. Check the bypass, approach "
        "and fill valves for a leak. If turning the four-way valve moves it, set valves.seal_test = false.",
    )


async def _back_off(bench: Bench[Job], detector: str) -> None:
    """A detector that stuck on during the finish has ended the pass just as the displacer would."""
    hysteresis_s = bench.job.prover.standoff_ml / (bench.rig.flow.slow_ml_s or bench.flow_ml_s)
    await bench.valves.open("approach")
    deadline_s = bench.time() + 2 * bench.rig.valves.stroke_s + hysteresis_s + 1
    while bench.switches.on[detector]:
        if bench.switches.asked_s > deadline_s:
            raise stays_on(detector)
        await asyncio.sleep(0.1)
        await bench.switches.poll()
    await bench.valves.close("approach")
    await bench.valves.travel("approach")
