"""A density meter's factor, or its verification, from samples (API MPMS 9.4, Annex H)."""

from datetime import date

from gmdaq.errors import BadInput
from gmdaq.metrology.methods.density_proving import METER_DENSITY
from gmdaq.metrology.methods.density_sample import SAMPLE_DENSITY
from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.steps.density_meter import factor_problems, offer_factor, write_factor
from gmdaq.procedures.steps.runs import new_run, owed_runs
from gmdaq.records import Reason
from gmdaq.settings.jobs.density_sample import Job
from gmdaq.settings.rig import Rig

_METER = {
    "spot": "Take a spot sample next to the meter, and type the meter's factored density of that moment.",
    "composite": "Take a new aliquot of the composite sample, and type the batch's flow-weighted factored density.",
}
_SAMPLE = "Type the laboratory's density of the sample, at the same temperature and pressure as the meter's figure."


async def calibrate(bench: Bench[Job]) -> None:
    for run in owed_runs(bench):
        async with new_run(bench, run) as sheet:
            write_factor(sheet, bench.job.meter)
            await sheet.enter(METER_DENSITY, "meter_density", _METER[bench.job.sample])
            await sheet.enter(SAMPLE_DENSITY, "sample_density", _SAMPLE)
    if bench.verdict.accepted:
        await offer_factor(bench, bench.job.meter)


def check(rig: Rig, job: Job, today: date) -> list[Reason]:
    if problems := factor_problems(rig, job.meter):
        raise BadInput(*problems)
    return []


PROCEDURE = Procedure(check, calibrate)
