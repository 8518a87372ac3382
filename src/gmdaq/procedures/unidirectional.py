"""A unidirectional pipe prover: one pass to a run (API MPMS 4.9.4, 6.1 and A.11.1)."""

from functools import partial

from gmdaq.instruments import Direction
from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.steps.containers import containers_for, start_draining
from gmdaq.procedures.steps.displacement import displacement_pass, flow_for
from gmdaq.procedures.steps.displacer import run_out
from gmdaq.procedures.steps.fitness import check_free_displacer, plan_for, sensors_for
from gmdaq.procedures.steps.interchange import launch
from gmdaq.procedures.steps.preparation import checklist, conclude, next_pass, prepare
from gmdaq.procedures.steps.verification import verify_scales
from gmdaq.settings.jobs.displacement import Job

DIRECTIONS: tuple[Direction, ...] = ("out",)
BEFORE_EACH_PASS = (
    "The interchange and every high point are vented, and gave no air.",
    "The interchange and the four-way valve seal.",
)


async def calibrate(bench: Bench[Job]) -> None:
    plan = plan_for(bench.rig, bench.job)
    containers = containers_for(bench, plan)
    sensors = sensors_for(bench.rig, bench.job, DIRECTIONS)
    await checklist(bench)
    if next_pass(bench, DIRECTIONS):
        await verify_scales(bench, plan)
    ran_out_s = None
    while owed := next_pass(bench, DIRECTIONS):
        run, direction = owed
        await prepare(bench, f"run {run}", plan, flow_for(bench.job, run), sensors, BEFORE_EACH_PASS)
        await launch(bench, ran_out_s)
        await displacement_pass(bench, containers, run, direction)
        start_draining(containers)
        await run_out(bench, direction)
        ran_out_s = bench.time()
    await conclude(bench, containers)


PROCEDURE = Procedure(partial(check_free_displacer, directions=DIRECTIONS), calibrate)
