"""Ten times the fills, the records and the hours. Each size runs in a new process."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime
from time import perf_counter

from benchmarks.delivery import a_pass
from benchmarks.figures import compared, percentile
from benchmarks.processes import in_new_process, memory_mb
from gmdaq.journal import Journal
from gmdaq.records import parse_record
from gmdaq_simulators import scenarios
from gmdaq_simulators.plants.pipe_prover import Prover, add_pipe_prover, outdoors
from gmdaq_simulators.plants.unit import Unit
from tests.virtual import at_site

FLAT_MEMORY, FLAT_TIME = 1.05, 1.25
RECORDS, HOURS = 1000, 0.2


def _fills(times):
    async def story(site):
        await site.start()
        await site.until(lambda: len(site.passes) == 2, period_s=5)

    bench, prover = outdoors(1), Prover()
    add_pipe_prover(bench, Unit(), replace(prover, nominal_ml=times * prover.nominal_ml))
    site = at_site(bench, story)
    assert [done.status for done in site.passes[:2]] == ["complete"] * 2
    return memory_mb(), len(site.passes[0].fills)


def _hours():
    async def story(site):
        await site.start(job=False, once=False, attended=False)
        for hours in (HOURS, 9 * HOURS):
            await asyncio.sleep(3600 * hours)
            found.append(memory_mb())

    found = []
    at_site(scenarios.build("bidirectional", 1), story, limit_s=11 * 3600 * HOURS)
    return found


def _records(directory, payload):
    async def append_us(journal):
        started_s = perf_counter()
        await journal.append(record)
        return 1e6 * (perf_counter() - started_s)

    async def main():
        # No fsync: it would hide the work that might grow.
        short, long = [
            await Journal.open(directory / name, "rig", True, lambda: datetime.now(UTC), durable=False)
            for name in ("short", "long")
        ]
        memories_mb = []
        for journal, count in ((long, RECORDS), (long, 9 * RECORDS), (short, RECORDS)):
            for _ in range(count):
                await journal.append(record)
            memories_mb.append(memory_mb())
        times_us = [(await append_us(short), await append_us(long)) for _ in range(RECORDS // 5)]
        await short.close()
        await long.close()
        return memories_mb[:2], [percentile(column, 50) for column in zip(*times_us, strict=True)]

    record = parse_record(payload)
    return asyncio.run(main())


async def measure(directory):
    async def records():
        return await in_new_process(_records, directory, await in_new_process(a_pass))

    (few_mb, few), (many_mb, many), (early_mb, late_mb), (memories_mb, times_us) = await asyncio.gather(
        in_new_process(_fills, 1), in_new_process(_fills, 10), in_new_process(_hours), records()
    )
    (short_mb, long_mb), (short_us, long_us) = memories_mb, times_us
    return [
        compared(f"Memory with {many} fills a pass", many_mb, few_mb, f"with {few}", FLAT_MEMORY, "MB"),
        compared(f"Memory after {10 * HOURS:g} h", late_mb, early_mb, f"after {HOURS:g} h", FLAT_MEMORY, "MB"),
        compared(f"Memory after {10 * RECORDS} records", long_mb, short_mb, f"after {RECORDS}", FLAT_MEMORY, "MB"),
        compared(f"Time for a record after {10 * RECORDS}", long_us, short_us, f"after {RECORDS}", FLAT_TIME, "µs"),
    ]
