"""From a detector's edge to the valve's write, timed at the Modbus server."""

import asyncio
import json
import shutil
import subprocess
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from benchmarks.edge_server import ADDRESS
from benchmarks.figures import compared, percentile
from benchmarks.processes import child, python, until

TURN = 50  # edges for one contender before the next has its turn
BARE = "bare pymodbus"


def _compiled(directory):
    source, program = Path(__file__).with_name("libmodbus.c"), directory / "libmodbus"
    command = ["cc", "-O2", source, "-o", program, "-lmodbus"]
    return program if shutil.which("cc") and not subprocess.run(command, capture_output=True).returncode else None


async def _delays_us(load, edges, program=None):
    """Ours, pymodbus's and the C program's. They take turns, so that the machine's moods fall on all alike."""
    async with AsyncExitStack() as stack:
        contenders = [load.service, await stack.enter_async_context(python("benchmarks.bare_pymodbus", load.port))]
        if program:
            contenders.append(await stack.enter_async_context(child(program, load.port, ADDRESS)))
        delays = [[] for _ in contenders]
        for done in range(0, edges, TURN):
            for contender, found in zip(contenders, delays, strict=True):
                await contender.ask(min(TURN, edges - done))
                found += json.loads(await load.edge_server.ask("delays"))
    load.check()
    if any(len(found) != edges for found in delays):
        raise RuntimeError("a valve was closed before its edge")
    return delays


def _figure(what, ours, theirs, percent, limit, of=BARE, goal=False):
    return compared(what, percentile(ours, percent), percentile(theirs, percent), of, limit, "µs", goal)


async def plain(load, edges):
    program = await asyncio.to_thread(_compiled, load.directory)
    ours, bare, *c = await _delays_us(load, edges, program)
    if not c:
        print("Without a C compiler and libmodbus's headers, the limit is left out.", file=sys.stderr)
    return [
        _figure("Edge to write under full load, median", ours, bare, 50, 1),
        _figure("The same, 99th percentile", ours, bare, 99, 1.5),
        *(_figure("The same, median", ours, found, 50, 1.5, "libmodbus in C", goal=True) for found in c),
    ]


async def with_certificate(load, edges):
    async def certify():
        while True:
            async with load.get(f"calibrations/{load.earlier}/certificate") as response:
                made.append(await response.read())

    made = []
    async with asyncio.TaskGroup() as group:
        certifying = group.create_task(certify())
        ours, bare = await _delays_us(load, edges)
        await until(lambda: made)
        certifying.cancel()
    assert made[0].startswith(b"%PDF")
    return [_figure("Edge to write while certificates are made, median", ours, bare, 50, 1.5)]


async def with_broker_down(load, edges):
    await load.broker.aclose()
    await until(lambda: not load.state["outbox"]["connected"])
    ours, bare = await _delays_us(load, edges)
    return [_figure("Edge to write while the broker is down, median", ours, bare, 50, 1.5)]
