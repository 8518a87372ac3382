"""A small volume prover with a captive displacer and its own draw kit (API MPMS 4.9.4, 6.1, figures 3A to 3C)."""

from datetime import date

from gmdaq.metrology.acceptance import flow_changes
from gmdaq.metrology.methods.displacement import job_warnings
from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.interruptions import Void
from gmdaq.procedures.one_container import plan_with_one
from gmdaq.procedures.phases import Phase
from gmdaq.procedures.plan import Plan, certificate_problems
from gmdaq.procedures.steps.containers import Container, containers_for, start_draining, tare_containers
from gmdaq.procedures.steps.displacement import closing_readings, flow_for, new_pass
from gmdaq.procedures.steps.draw_kit import Draw, kit_problems, return_piston
from gmdaq.procedures.steps.fitness import plan_or_refuse, resolution_warnings, sensors_for
from gmdaq.procedures.steps.preparation import checklist, conclude, next_pass, prepare
from gmdaq.procedures.steps.readings import missing_sensors, take, take_temperature, thermometer, watch_drift
from gmdaq.procedures.steps.verification import verify_scales
from gmdaq.records import Reason
from gmdaq.settings.jobs.displacement import Job
from gmdaq.settings.rig import Rig

BEFORE_EACH_PASS = (
    "The prover and every high point are vented, and gave no air.",
    "The draw kit is switched on, and neither of its valves drips.",
)


async def calibrate(bench: Bench[Job]) -> None:
    plan = _plan(bench.rig, bench.job)
    containers = containers_for(bench, plan)
    sensors = sensors_for(bench.rig, bench.job, ["out"])
    await checklist(bench)
    if next_pass(bench, ["out"]):
        await verify_scales(bench, plan)
    while owed := next_pass(bench, ["out"]):
        run = owed[0]
        await prepare(bench, f"run {run}", plan, flow_for(bench.job, run), sensors, BEFORE_EACH_PASS)
        await _stroke(bench, containers[0], run)
    await conclude(bench, containers)


async def _stroke(bench: Bench[Job], container: Container, run: int) -> None:
    async with bench.attempt(new_pass(bench, run, "out")) as draft:
        draw, sensor = Draw(bench, container.name), thermometer(bench.rig, "out")

        async def readings() -> None:
            await take(bench, draft, "prover_pressure")
            await take_temperature(bench, draft, sensor, draw.progress)

        start_draining([container])
        await return_piston(bench)
        await tare_containers(bench, [container])
        await container.begin_fill()
        with bench.meanwhile(_watch_scale(container), watch_drift(bench, draft, sensor)):
            duration_s = await draw.deliver(readings)
        async with bench.phase(Phase.WEIGH):
            fill = await container.weigh(duration_s)
            draft.set(fills=[fill], apparent_mass_g=fill.net_g, duration_s=duration_s)
            container.check_range(fill)
            draw.check_caught(fill.net_g)
            await closing_readings(bench, draft)


async def _watch_scale(container: Container) -> None:
    """Two readings are needed for each finding, so that one garbled digit voids nothing."""
    watch, began_s, full = container.watch, container.bench.time(), 0
    with watch.every(0.1):
        while True:
            await watch.next()
            masses = [sample.mass_g for sample in watch.since(began_s, 4)]
            if len(masses) == 4 and max(masses[2:]) < min(masses[:2]) - 0.002 * container.most_g:
                raise container.disturbed()
            full = full + 1 if container.water_g > container.most_g else 0
            if full > 1:
                raise Void(
                    "container_full",
                    f'Container "{container.name}" was full before the draw kit switched over. Check detector B, '
                    "the kit's valves, the container's drain, and the prover's nominal volume.",
                )


def _plan(rig: Rig, job: Job) -> Plan:
    """The kit cannot wait for a second container, so the whole volume is one fill."""
    return plan_with_one(rig, job.weights.pieces, job.prover.nominal_volume_ml, job.prover.volume_tolerance_percent, 1)


def check(rig: Rig, job: Job, today: date) -> list[Reason]:
    problems = kit_problems(rig, job) + missing_sensors(rig, sensors_for(rig, job, ["out"]))
    problems += certificate_problems(rig, job.weights.pieces, today)
    plan = plan_or_refuse(rig, job, _plan, problems)
    too_close = flow_changes({run: flow_for(job, run) for run in (1, 2, 3)})[:1]
    text = "Each run's flow rate must differ from the one before by 25 % (API MPMS 4.9.4, 5.2.9). Set flow_rates so."
    warnings = [Reason(code="flow_rates_too_close", text=text) for _ in too_close]
    return [*job_warnings(job), *warnings, *resolution_warnings(rig, plan)]


PROCEDURE = Procedure(check, calibrate)
