"""Whether a rig can serve a displacement prover's job, found before any water moves."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from typing import TypeVar

from gmdaq.errors import BadInput, Problem
from gmdaq.metrology.methods.displacement import job_warnings
from gmdaq.procedures.plan import PARTS, WATER_G_ML, Plan, certificate_problems, plan_fills
from gmdaq.procedures.steps.displacement import FINISH_S, HasFlowRates, flow_for, stretch_s
from gmdaq.procedures.steps.readings import missing_sensors, thermometer
from gmdaq.procedures.steps.rotation import CREW_SLACK_S, SLACK_S
from gmdaq.records import Reason
from gmdaq.settings.job import BaseJob
from gmdaq.settings.jobs.displacement import Job
from gmdaq.settings.rig import MANUAL, Rig

J = TypeVar("J", bound=BaseJob)


def plan_for(rig: Rig, job: Job) -> Plan:
    return plan_fills(rig, job.weights.pieces, job.prover.nominal_volume_ml, job.prover.volume_tolerance_percent)


def sensors_for(rig: Rig, job: Job, directions: Sequence[str]) -> list[str]:
    sensors = [
        *(thermometer(rig, d) for d in directions),
        "prover_pressure",
        "air_temperature",
        "conductivity",
    ]
    return [*dict.fromkeys(sensors), *(["detector_temperature"] if job.prover.external_detectors else [])]


def missing_parts(rig: Rig, job: BaseJob, outputs: Sequence[str], detectors: Sequence[str] = ()) -> list[Problem]:
    """`outputs` are names in [valves], or a valve that every container must have."""
    keys = [f"detectors.{name}" for name in detectors if name not in rig.inputs]
    for output in outputs:
        if output in ("fill", "finish", "drain"):
            keys += [f"containers.{c}.{output}" for c in rig.containers if f"{c}.{output}" not in rig.outputs]
        elif output not in rig.outputs:
            keys.append(f"valves.{output}")
    return [Problem(f'A {job.procedure} job needs this. Give its point, or "manual".', key=key) for key in keys]


def flow_problems(rig: Rig, job: HasFlowRates) -> list[Problem]:
    if not job.flow_rates_ml_s:
        return [Problem('Give the rates to use in turn, such as ["35 L/min", "60 L/min"].', key="flow_rates")]
    low, high = rig.flow.range_ml_s or (0, math.inf)
    if any(not low <= flow_ml_s <= high for flow_ml_s in job.flow_rates_ml_s):
        return [Problem(f"The rig can set {low * 0.06:g} to {high * 0.06:g} L/min.", key="flow_rates")]
    return []


def plan_or_refuse(rig: Rig, job: J, planner: Callable[[Rig, J], Plan], problems: Sequence[Problem]) -> Plan:
    """Raises BadInput with the problems found so far, and the plan's."""
    try:
        plan = planner(rig, job)
    except BadInput as error:
        raise BadInput(*problems, *error.problems) from None
    if problems:
        raise BadInput(*problems)
    return plan


def check_free_displacer(rig: Rig, job: Job, today: date, directions: Sequence[str]) -> list[Reason]:
    """Raises BadInput with every problem. Returns warnings."""
    problems = missing_parts(rig, job, ["four_way", "bypass", "approach", "finish"], ["a", "b"])
    problems += missing_sensors(rig, sensors_for(rig, job, directions))
    problems += certificate_problems(rig, job.weights.pieces, today)
    problems += flow_problems(rig, job)
    if rig.flow.slow_ml_s is None:
        problems.append(Problem('Give the flow through a slow solenoid, such as "1.2 L/min".', key="flow.slow"))
    if rig.trip.mode == "diverter":
        problems.append(Problem(f'A {job.procedure} job needs "hardwired" or "software".', key="trip.mode"))
    slow_points = [point for name, point in rig.outputs.items() if name.endswith(("approach", "finish"))]
    if rig.trip.mode == "software" and MANUAL in [*slow_points, *rig.inputs.values()]:
        problems.append(Problem("A software trip needs its detectors and slow valves wired.", key="trip.mode"))
    plan = plan_or_refuse(rig, job, plan_for, problems)
    return [*job_warnings(job), *_flow_warnings(rig, job), *resolution_warnings(rig, plan)]


def _flow_warnings(rig: Rig, job: Job) -> list[Reason]:
    volume_ml, slow_ml_s = job.prover.nominal_volume_ml, rig.flow.slow_ml_s or 0
    slack_s = CREW_SLACK_S if any(c.fill == MANUAL for c in rig.containers.values()) else SLACK_S
    rates: list[float] = []
    for run in (1, 2, 3):
        main_ml_s = flow_for(job, run)
        slow_ml = slow_ml_s * (FINISH_S + 2 * rig.valves.stroke_s) + main_ml_s * slack_s
        if rates:
            slow_ml += slow_ml_s * stretch_s(volume_ml, main_ml_s, flow_for(job, run - 1), volume_ml / rates[-1])
        else:
            slow_ml += volume_ml * job.prover.volume_tolerance_percent / 100
        rates.append(volume_ml / ((volume_ml - slow_ml) / main_ml_s + slow_ml / slow_ml_s))
    if all(abs(rate - before) >= 0.25 * before for before, rate in pairwise(rates)):
        return []
    text = (
        f"Counting the slow finish, the first three runs would flow at {', '.join(f'{r * 0.06:.3g}' for r in rates)} "
        "L/min. Each must differ from the one before by 25 % (API MPMS 4.9.4, 5.2.9). Set flow_rates further "
        "apart, with the slower first."
    )
    return [Reason(code="flow_rates_too_close", text=text)]


def resolution_warnings(rig: Rig, plan: Plan) -> list[Reason]:
    net_g = plan.share_ml * WATER_G_ML
    coarse = [c.scale for c in rig.containers.values() if net_g < PARTS * rig.scales[c.scale].readability_g]
    text = f"Scale {', '.join(coarse)} reads 1 in 40,000 of a fill only with the container counted in."
    return [Reason(code="scale_coarse_for_fill", text=text)] if coarse else []
