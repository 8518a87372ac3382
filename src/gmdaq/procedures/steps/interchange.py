"""Returning a unidirectional prover's displacer from the end of the pipe to its beginning."""

import asyncio

from gmdaq.procedures.bench import Bench
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.phases import Phase
from gmdaq.procedures.steps.displacer import Place, cross, head, stop_flow
from gmdaq.settings.jobs.displacement import Job

# Nothing tells when the displacer has reached the interchange, so it is given these many of the prover's volumes to
# get there: the usual run beyond detector B, and then the whole pipe.
_TRAVELS = (0.25, 1.5)
_DROP_STROKES = 3


async def launch(bench: Bench[Job], ran_out_s: float | None) -> None:
    """Leave the displacer just past detector A. `ran_out_s` is since when the water has driven it on from B."""
    place = bench.remember(Place)
    if place.between:
        return
    async with bench.phase(Phase.POSITION):
        for volumes in _TRAVELS:
            await head(bench, out=True)
            await bench.valves.open("bypass")
            travel_s = volumes * bench.job.prover.nominal_volume_ml / bench.flow_ml_s
            await asyncio.sleep(travel_s - (0 if ran_out_s is None else bench.time() - ran_out_s))
            await stop_flow(bench)
            await _transfer(bench)
            if await cross(bench, "a", True, 0) is not None:
                await stop_flow(bench)
                place.between = True
                return
            ran_out_s = None
    raise Void(
        "detector_not_found",
        "The displacer did not come through the interchange to detector A. Check that the interchange opens and "
        "seals again, the pump, the bypass and four-way valves, and the detector.",
    )


async def _transfer(bench: Bench[Job]) -> None:
    if "interchange" not in bench.valves.states:
        text = "Pass the displacer through the prover's interchange, and confirm once that has sealed again."
        await bench.crew.tell("interchange", text)
        return
    await bench.valves.open("interchange")
    await asyncio.sleep(_DROP_STROKES * bench.rig.valves.stroke_s)
    await bench.valves.close("interchange")
    await bench.valves.travel("interchange")
