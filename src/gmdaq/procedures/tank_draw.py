"""An open tank prover, emptied into the containers (API MPMS 4.9.4, 5.2.1 and figure 4C)."""

from functools import partial

from gmdaq.procedures.bench import Bench, Draft, Procedure
from gmdaq.procedures.phases import Phase
from gmdaq.procedures.plan import Plan, plan_fills
from gmdaq.procedures.steps import tank
from gmdaq.procedures.steps.containers import Container, containers_for, start_draining, tare_containers
from gmdaq.procedures.steps.rotation import Rotation
from gmdaq.records import Pass
from gmdaq.settings.jobs.tank import Job
from gmdaq.settings.rig import Rig


async def calibrate(bench: Bench[Job]) -> None:
    plan = _plan(bench.rig, bench.job)
    containers = containers_for(bench, plan)
    await tank.tank_runs(bench, plan, containers, partial(_draw, bench, containers))


async def _draw(bench: Bench[Job], containers: list[Container], draft: Draft[Pass]) -> None:
    async with bench.phase(Phase.MEASURE):
        start_draining(containers)
        text = "Fill the tank to its upper neck scale and shut its inlet. Confirm once the air has left the water."
        await bench.crew.tell("fill_tank", text)
    await tare_containers(bench, containers)
    async with bench.phase(Phase.MEASURE):
        await tank.read_full_tank(bench, draft)
    rotation, started_s = Rotation(bench, draft, containers, tank.expected_ml(bench, draft)), bench.time()
    await tank.move_water(bench, rotation)
    stopped_s = bench.time()
    draft.set(duration_s=round(stopped_s - started_s, 3))
    async with bench.phase(Phase.WEIGH):
        weighing = bench.spawn(rotation.weigh_last())
        await tank.find_level(bench, draft, "lower")
        await tank.read_drained_tank(bench, draft, stopped_s)
        await tank.hold_level(bench, "lower")
        await weighing


def _plan(rig: Rig, job: Job) -> Plan:
    return plan_fills(rig, job.weights.pieces, job.prover.nominal_volume_ml, tank.slack_percent(job))


PROCEDURE = Procedure(partial(tank.check_tank, plan_for=_plan), calibrate)
