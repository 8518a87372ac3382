"""From the start of the process to the safe state, on a bench whose valves were all left open."""

import asyncio
import sys
from time import monotonic

from benchmarks.figures import Figure, percentile
from benchmarks.processes import child, until
from gmdaq_simulators import scenarios

STARTS = 7
BARE = """
import sys
from pymodbus.client import ModbusTcpClient
client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]))
for address in sys.argv[2:]:
    client.write_coil(int(address), False)
"""


async def measure(directory):
    bench = scenarios.build("example", 1)
    coils = {address: coil for address, coil in bench.modules["io"].coils.items() if coil.name != "four_way"}

    async def safe_after_s(*arguments):
        for coil in coils.values():
            coil.value = 1
        started_s = monotonic()
        async with child(sys.executable, *arguments, stderr=asyncio.subprocess.DEVNULL):
            await until(lambda: not any(coil.value for coil in coils.values()), 0.002)
            return monotonic() - started_s

    ours, bare = [], []
    async with bench.serving(directory) as (rig_path, job_path):
        port = bench.rig["modbus"]["io"]["url"].rpartition(":")[2]
        for _ in range(STARTS):
            ours.append(await safe_after_s("-m", "gmdaq", "run", "--rig", rig_path, "--job", job_path))
            bare.append(await safe_after_s("-c", BARE, port, *coils))
    ours_s, bare_s = percentile(ours, 50), percentile(bare, 50)
    return [
        Figure(
            "Start to the safe state, median", f"{ours_s:.2f} s", f"{bare_s:.2f} s, bare pymodbus", "1 s", ours_s < 1
        )
    ]
