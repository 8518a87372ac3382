"""An open tank prover, filled with weighed water (API MPMS 4.9.4, 5.2.1 and figure 4B).

One container is used. Its fill and finish valves take water from the reservoir, and its drain leads into the tank.
"""

from dataclasses import replace
from functools import partial

from gmdaq.procedures.bench import Bench, Draft, Procedure
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.one_container import plan_with_one
from gmdaq.procedures.phases import Phase
from gmdaq.procedures.plan import MOST_FILLS, Plan
from gmdaq.procedures.steps import tank
from gmdaq.procedures.steps.containers import Container
from gmdaq.procedures.steps.rotation import Rotation, shown_g_ml
from gmdaq.records import Fill, Pass
from gmdaq.settings.jobs.tank import Job
from gmdaq.settings.rig import Rig


async def calibrate(bench: Bench[Job]) -> None:
    plan = _plan(bench.rig, bench.job)
    # It is weighed and emptied after every fill, so to the container each fill is a whole pass.
    container = Container(bench, next(iter(plan.targets)), replace(plan, volume_ml=plan.share_ml, fills=1))
    if bench.troubles:
        # The trouble may have been a tare pressed by hand. Draining first, as elsewhere, would pour into the tank.
        container.watch.tared_g = None
    await tank.tank_runs(bench, plan, [], partial(_fill, bench, container, plan.fills))


async def _fill(bench: Bench[Job], container: Container, fills: int, draft: Draft[Pass]) -> None:
    async with bench.phase(Phase.MEASURE):
        await container.watch.next()
        if container.water_g > 0.02 * container.plan.share_ml:
            text = f'Open the tank\'s outlet: container "{container.name}" is about to be emptied through it.'
            await bench.crew.tell("open_tank", text)
            await container.drain(dry=True)
        text = (
            "If the tank is not full, fill it to wet its wall. Empty it down to the lower neck scale, shut its outlet, "
            "and confirm at once."
        )
        await bench.crew.tell("empty_tank", text)
        await tank.read_drained_tank(bench, draft, bench.time())
    expected_ml, started_s = tank.expected_ml(bench, draft), bench.time()
    g_ml = shown_g_ml(bench.sensors.value("prover_temperature") or _last_temperature_c(bench))
    for left in range(fills, 0, -1):
        poured_ml = sum(fill.net_g for fill in draft.record.fills) / g_ml
        charge = _Charge(bench, container, (expected_ml - poured_ml) / left, g_ml)
        charge.within = (fills - left + 1, fills, poured_ml * g_ml, expected_ml * g_ml)
        draft.record.fills.append(await _pour(bench, container, charge))
    poured_g = sum(fill.net_g for fill in draft.record.fills)
    draft.set(apparent_mass_g=round(poured_g, 6), duration_s=round(bench.time() - started_s, 3))
    async with bench.phase(Phase.MEASURE):
        await tank.find_level(bench, draft, "upper")
        await tank.read_full_tank(bench, draft)


async def _pour(bench: Bench[Job], container: Container, charge: Rotation) -> Fill:
    """Fill the container, weigh it, empty it into the tank, and weigh it again."""
    await container.tare()
    await tank.move_water(bench, charge)
    async with bench.phase(Phase.WEIGH):
        await charge.weigh_last()  # a drain that leaked while it filled would have sent unweighed water to the tank
        # Tared again, full, so that a tare pressed by hand at any later moment cannot pass for the empty weight.
        await container.tare()
    full = container.before
    async with bench.phase(Phase.POUR):
        await container.drain(dry=True)
    async with bench.phase(Phase.WEIGH):
        container.before = full
        fill = await container.weigh(0)
        container.check_range(fill)
    if abs(charge.collected_g + fill.net_g) > 0.02 * charge.collected_g:
        raise Void(
            "not_drained",
            f'Container "{container.name}" took {charge.collected_g / 1000:.3f} kg and gave {-fill.net_g / 1000:.3f} '
            "kg. Check its drain, that its fill valve shuts, and that no one presses the scale's keys.",
        )
    async with bench.phase(Phase.MEASURE):
        return fill.model_copy(update={"net_g": -fill.net_g})


class _Charge(Rotation):
    """One filling of the container. Its own weighing only checks for leaks, and is not recorded."""

    within = (0, 0, 0.0, 0.0)  # for the crew's view: this fill, of how many, and the grams poured and expected

    def __init__(self, bench: Bench[Job], container: Container, volume_ml: float, g_ml: float) -> None:
        super().__init__(
            bench, Draft(Pass(calibration="", run=0, direction="out", status="void")), [container], volume_ml
        )
        self._g_ml = g_ml

    @property
    def g_ml(self) -> float:
        return self._g_ml

    def show(self) -> None:
        if progress := self.bench.progress:
            progress.fill, progress.fills, poured_g, progress.expected_g = self.within
            progress.collected_g = poured_g + self.collected_g


def _last_temperature_c(bench: Bench[Job]) -> float | None:
    return next((done.prover_temperature_c for done in reversed(bench.complete) if isinstance(done, Pass)), None)


def _plan(rig: Rig, job: Job) -> Plan:
    return plan_with_one(rig, job.weights.pieces, job.prover.nominal_volume_ml, tank.slack_percent(job), MOST_FILLS)


PROCEDURE = Procedure(partial(tank.check_tank, plan_for=_plan), calibrate)
