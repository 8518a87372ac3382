"""The benchmark's children, and what /proc says of them."""

import asyncio
import getpass
import multiprocessing
import os
import shutil
import socket
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from gmdaq.mqtt.embedded import embedded_broker

ROOT = Path(__file__).parents[1]
PATIENCE_S = 120


class Child:
    """It takes an order on a line, and answers on a line."""

    def __init__(self, process, name):
        self.process, self.name = process, name

    async def line(self):
        if not (line := await asyncio.wait_for(self.process.stdout.readline(), PATIENCE_S)):
            raise RuntimeError(f"{self.name} has ended")
        return line.decode().strip()

    async def ask(self, order):
        self.process.stdin.write(f"{order}\n".encode())
        return await self.line()


@asynccontextmanager
async def child(*command, stderr=None):
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*map(str, command), stdin=pipe, stdout=pipe, stderr=stderr, cwd=ROOT)
    try:
        yield Child(process, " ".join(map(str, command)))
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()


def python(module, *arguments, stderr=None):
    return child(sys.executable, "-m", module, *arguments, stderr=stderr)


async def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return await asyncio.wrap_future(pool.submit(function, *arguments))


async def until(condition, period_s=0.02):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(period_s)


@asynccontextmanager
async def broker(directory):
    """Mosquitto, as in the field, or else the embedded one."""
    if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
        async with embedded_broker() as url:
            yield url
        return
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {address[1]} 127.0.0.1"]
    (directory / "mosquitto.conf").write_text("\n".join([*lines, "allow_anonymous true", "log_dest none", ""]))

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(address) == 0

    async with child(program, "-c", directory / "mosquitto.conf", stderr=asyncio.subprocess.DEVNULL):
        await until(listening)
        yield f"mqtt://127.0.0.1:{address[1]}"


def memory_mb(pid="self"):
    """The most that it has had resident."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status.get("VmHWM", status["VmRSS"]).split()[0]) * 1024 / 1e6


def _stat(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def processor_s(pid):
    return sum(map(int, _stat(pid)[11:13])) / os.sysconf("SC_CLK_TCK")


def family(pid):
    """The process and its children."""
    found = [pid]
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [int(entry.name)] * (int(_stat(entry.name)[1]) == pid)
    return found
