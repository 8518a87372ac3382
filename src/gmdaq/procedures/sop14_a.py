"""NIST SOP 14, option A: one set of standards calibrates the balance (2.5 to 2.9)."""

from functools import partial

from gmdaq.metrology.methods.sop14 import faults
from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.steps.balance import balance_for, serials
from gmdaq.procedures.steps.measure import CHECKLIST, take_air
from gmdaq.procedures.steps.preparation import checklist
from gmdaq.procedures.steps.runs import new_run, owed_runs
from gmdaq.procedures.steps.sop14 import check, condition, fill, heaviest_g, take_final_readings
from gmdaq.settings.jobs.sop14 import Job


async def calibrate(bench: Bench[Job]) -> None:
    job, balance = bench.job, balance_for(bench, heaviest_g(bench.job))
    await checklist(bench, CHECKLIST)
    for run in owed_runs(bench):
        async with new_run(bench, run, partial(faults, job)) as sheet:
            await condition(sheet, job)
            await take_air(sheet)
            await balance.weigh(sheet, "filled_standards_g", serials(job.filled_standards))  # O1
            await balance.weigh(sheet, "empty_g", [job.weighed])  # O2
            await fill(sheet, job)
            await balance.weigh(sheet, "filled_g", [job.weighed])  # O3
            await take_final_readings(sheet, job)


PROCEDURE = Procedure(check, calibrate)
