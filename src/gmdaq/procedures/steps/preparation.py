"""Around the passes of API MPMS 4.9.4: the checklist, the preparation of each, and when there are enough."""

from collections.abc import Sequence
from itertools import count

from gmdaq.instruments import Direction
from gmdaq.procedures.bench import Bench
from gmdaq.procedures.interruptions import GiveUp, StartOver
from gmdaq.procedures.phases import Pace, Phase
from gmdaq.procedures.plan import Plan
from gmdaq.procedures.steps.containers import Container, start_draining
from gmdaq.procedures.steps.readings import require
from gmdaq.procedures.steps.verification import verification_due
from gmdaq.records import Amendment, Pass
from gmdaq.settings.job import BaseJob
from gmdaq.settings.rig import MANUAL
from gmdaq.units import Kind, from_base

# 6.2, a to v.
CHECKLIST = (
    "The prover and its piping are clean, free of oil, and isolated from the line.",
    "The displacer and its seal, and the detectors, are sound and adjusted.",
    "The thermowell stands in flowing water, just downstream of the detector.",
    "The water is distilled, deionised or potable, and has circulated until its temperature is steady.",
    "No hose, drain, vent, relief or manifold valve leaks. The four-way valve or interchange seals.",
    "Thermometers, gauges, scales and weights match their certificates, which are in date.",
    "The scales are warmed up, level, and out of the wind and rain.",
    "Every high point is vented.",
)
_PUT_RIGHT, _AIR, _END = "Put right: ask again", "Air was found: void the last pass", "End the calibration"


async def checklist(bench: Bench[BaseJob], items: Sequence[str] = CHECKLIST) -> None:
    if any(isinstance(record, Amendment) and record.action == "checklist" for record in bench.records):
        return
    text = f"Job {bench.job.number}: confirm that all of this holds."
    while not await bench.crew.confirm("checklist", text, items):
        if await bench.crew.choose("carry_on", "Put it right before going on.", [_PUT_RIGHT, _END]) == _END:
            raise GiveUp("ended_by_crew", "The crew ended the calibration at the checklist.")
    await bench.amend("checklist", "\n".join(items))


def next_pass(bench: Bench[BaseJob], directions: Sequence[Direction]) -> tuple[int, Direction] | None:
    """The first pass that is still owed, or None once the runs are accepted or `max_runs` are done."""
    done = {(p.run, p.direction if isinstance(p, Pass) else "out") for p in bench.complete}
    run, direction = next((n, d) for n in count(1) for d in directions if (n, d) not in done)
    voided = any(isinstance(record, Amendment) and record.action == "void_calibration" for record in bench.records)
    if voided or run > bench.job.max_runs or (bench.verdict.accepted and all(n < run for n, _ in done)):
        return None
    return run, direction


async def prepare(
    bench: Bench[BaseJob],
    what: str,
    plan: Plan,
    flow_ml_s: float,
    sensors: Sequence[str],
    items: Sequence[str],
) -> None:
    """The crew's checks before a pass, and its flow rate. `what` names the pass to them."""
    if bench.paused or verification_due(bench, plan):
        raise StartOver
    bench.progress = None
    async with bench.phase(Phase.PREPARE):
        items = [*items, "Each scale is level, both empty and loaded, and has not been moved."]
        while not await bench.crew.confirm("prepare", f"Ready for {what}?", items):
            await put_right(bench)
        for name in plan.targets:
            bench.scales[bench.rig.containers[name].scale].check()
        if verification_due(bench, plan):
            raise StartOver
        await require(bench, sensors)
        await set_flow(bench, flow_ml_s)
    rest_s = bench.rig.valves.stroke_s + max(scale.settle_s for scale in bench.rig.scales.values()) + 1
    slow_ml_s = bench.rig.flow.slow_ml_s or flow_ml_s / 50
    bench.pace = Pace(plan.volume_ml / flow_ml_s, plan.volume_ml / slow_ml_s, plan.fills * rest_s)


async def set_flow(bench: Bench[BaseJob], flow_ml_s: float) -> None:
    if bench.rig.flow.setpoint != MANUAL:
        await bench.station.switchgear.set_flow(flow_ml_s)
    elif flow_ml_s != bench.flow_ml_s:
        unit = "L/min" if bench.job.units == "SI" else "gal/min"
        text = f"Set the main flow to {from_base(flow_ml_s, unit, Kind.FLOW):.3g} {unit}."
        await bench.crew.tell("flow", text, flow_ml_s=flow_ml_s)
    bench.flow_ml_s = flow_ml_s


async def put_right(bench: Bench[BaseJob]) -> None:
    moved = {f"Scale {name} moved, or is out of level": watch for name, watch in bench.scales.items()}
    options = [_PUT_RIGHT, *([_AIR] if bench.complete else []), *moved, _END]
    choice = await bench.crew.choose("what_is_wrong", "What is wrong?", options)
    if choice == _END:
        raise GiveUp("ended_by_crew", "The crew ended the calibration.")
    if choice == _AIR:
        text = "Air was found after this pass (API MPMS 4.9.4, 5.2.8). Vent every high point."
        await bench.amend("void_pass", text, code="air", target=bench.complete[-1].id)
        raise StartOver
    if choice in moved:
        moved[choice].distrust("scale_moved", "was moved or out of level")
        raise StartOver


async def conclude(bench: Bench[BaseJob], containers: list[Container]) -> None:
    """Leave the containers empty, and look for air once more (5.2.8)."""
    if bench.valves.phase is not Phase.SAFE:  # after an interruption they stay as they are
        async with bench.phase(Phase.PREPARE):
            start_draining(containers)
            for container in containers:
                await container.idle()
    await bench.station.make_safe()
    await bench.valves.shut_hand_valves()
    text = "The runs agree. Vent every high point once more: is the prover free of air?"
    if bench.verdict.accepted and not await bench.crew.confirm("air", text):
        text = "Air was found after the last pass, so the whole calibration is void (API MPMS 4.9.4, 5.2.8)."
        await bench.amend("void_calibration", text, code="air")
