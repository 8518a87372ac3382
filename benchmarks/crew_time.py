"""How long the crew waits for runs 2 and 3 of the example files, against the time that the water must flow."""

import tomllib
from datetime import datetime

from benchmarks.figures import compared
from benchmarks.processes import ROOT, in_new_process
from gmdaq.settings.job import parse_job
from gmdaq_simulators import scenarios
from tests.virtual import calibrate


def _times_s():
    bench = scenarios.build("example", 1)
    job = parse_job(tomllib.loads((ROOT / "config/examples/job.toml").read_text()), "job.toml")
    simulated = parse_job(bench.job, "job.toml")
    same = ("nominal_volume_ml", "volume_tolerance_percent", "standoff_ml")
    assert all(getattr(job.prover, key) == getattr(simulated.prover, key) for key in same)
    bench.job["flow_rates"] = [f"{flow_ml_s} mL/s" for flow_ml_s in job.flow_rates_ml_s]
    site = calibrate(bench)
    assert site.result.accepted and not site.void_codes
    weighed = {done.run: datetime.fromisoformat(done.time) for done in site.passes}  # each run's last pass
    flows_ml_s = [job.flow_rates_ml_s[(run - 1) % len(job.flow_rates_ml_s)] for run in (2, 3)]
    return (weighed[3] - weighed[1]).total_seconds(), sum(bench.truth.value / flow for flow in flows_ml_s)


async def measure(directory):
    taken_s, flowing_s = await in_new_process(_times_s)
    return [compared("Runs 2 and 3 of the example", taken_s, flowing_s, "volume over set flow", 1.35, "s")]
