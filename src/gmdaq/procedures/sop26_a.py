"""NIST SOP 26, option A: the empty and the filled vessel are each compared with standards (2.4.9)."""

from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.steps import sop26
from gmdaq.procedures.steps.balance import serials
from gmdaq.procedures.steps.measure import take_air
from gmdaq.procedures.steps.preparation import checklist, conclude
from gmdaq.procedures.steps.runs import owed_runs
from gmdaq.settings.jobs.sop26 import Job


async def calibrate(bench: Bench[Job]) -> None:
    job, balance = bench.job, sop26.balance_for(bench)
    await checklist(bench, sop26.CHECKLIST)
    for run in owed_runs(bench):
        async with sop26.run_of(bench, balance, run) as sheet:
            await balance.weigh(sheet, "empty_standards_g", serials(job.empty_standards))  # O1
            empty_g = await balance.weigh(sheet, "empty_g", sop26.VESSEL)  # O2
            await take_air(sheet)
            await balance.weigh(sheet, "filled_standards_g", serials(job.filled_standards))  # O3
            await sop26.fill_vessel(bench, sheet, empty_g)
            await balance.zero()
            await sop26.weigh_filled(bench, balance, sheet, sop26.VESSEL, unloaded="final_zero_g")  # O4
    await conclude(bench, [])


PROCEDURE = Procedure(sop26.check, calibrate)
