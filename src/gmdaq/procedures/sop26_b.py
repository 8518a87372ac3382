"""NIST SOP 26, option B: the vessel is zeroed off, and the balance's drift is measured and removed (2.4.10)."""

from gmdaq.procedures.bench import Bench, Procedure
from gmdaq.procedures.steps import sop26
from gmdaq.procedures.steps.balance import serials
from gmdaq.procedures.steps.measure import take_air
from gmdaq.procedures.steps.preparation import checklist, conclude
from gmdaq.procedures.steps.runs import owed_runs
from gmdaq.settings.jobs.sop26 import Job


async def calibrate(bench: Bench[Job]) -> None:
    job, balance = bench.job, sop26.balance_for(bench)
    ballast, filled = serials(job.empty_standards), [*sop26.VESSEL, *serials(job.tare_weights)]
    await checklist(bench, sop26.CHECKLIST)
    for run in owed_runs(bench):
        async with sop26.run_of(bench, balance, run) as sheet:
            await balance.zero(ballast)
            await balance.read(sheet, "filled_standards_g", [*ballast, *serials(job.filled_standards)])  # O1
            await take_air(sheet)
            await balance.zero(sop26.VESSEL)
            base_g = await balance.read(sheet, "base_g", [])  # B
            await sop26.fill_vessel(bench, sheet, -base_g)
            await balance.record(sheet, "first_drift_g")  # d1
            await sop26.weigh_filled(bench, balance, sheet, filled, unloaded="second_drift_g")  # O2, then d2
    await conclude(bench, [])


PROCEDURE = Procedure(sop26.check, calibrate)
