"""The baseline: pymodbus's blocking client, in a process that does nothing else."""

import sys

from pymodbus.client import ModbusTcpClient

from benchmarks.edge_server import ADDRESS

client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]), timeout=30, retries=0)
client.connect()
for order in sys.stdin:
    for _ in range(int(order)):
        client.write_coil(ADDRESS, True)
        while not client.read_discrete_inputs(ADDRESS).bits[0]:
            pass
        client.write_coil(ADDRESS, False)
    print("done", flush=True)
