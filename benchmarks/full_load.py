"""A calibration under way at real speed: two scales, every sensor, the density meter, MQTT and five viewers."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import aiohttp

from benchmarks.processes import Child, broker, in_new_process, python, until
from gmdaq_simulators import scenarios
from gmdaq_simulators.operator import Operator
from gmdaq_simulators.operator_http import Console
from tests.virtual import Site, on_virtual_time

VIEWERS = 5


@dataclass
class Load:
    directory: Path
    service: Child
    edge_server: Child
    port: int
    broker: AsyncExitStack
    session: aiohttp.ClientSession
    earlier: str  # a finished calibration's id
    state: dict = field(default_factory=dict)  # as the first viewer last saw it
    tasks: list = field(default_factory=list)

    def check(self):
        """A figure from a rig that has fallen idle would flatter it."""
        if self.state["result"] or any(task.done() for task in self.tasks):
            raise RuntimeError("the load ended before the measurement; ask for fewer rows or edges")

    def get(self, route):
        url, token = ((self.directory / "data" / name).read_text().strip() for name in ("console-url", "witness-token"))
        return self.session.get(f"{url}/api/{route}", headers={"Authorization": f"Bearer {token}"})


def _calibrate_last_week(directory):
    """So that the journal has something to certify."""

    async def main():
        site = Site(scenarios.build("ten-litres", 2), directory)
        site.clock_step = timedelta(days=-7)
        await site.start()
        result = await site.finished()
        await site.end()
        return result.calibration

    return on_virtual_time(main())


async def _view(load, reads):
    async with load.get("events") as stream:
        before = b""
        async for line in stream.content:
            if reads and before == b"event: state\n":
                load.state = json.loads(line.removeprefix(b"data: "))
            before = line


@asynccontextmanager
async def full_load(directory):
    directory.mkdir()
    earlier = await in_new_process(_calibrate_last_week, directory)
    bench = scenarios.build("ten-litres", 1)
    # With one flow rate no run is ever accepted, so the passes go on for as long as they are needed.
    bench.job |= {"flow_rates": bench.job["flow_rates"][:1] * 2, "max_runs": 50}
    pause = bench.pause
    bench.pause = lambda seconds: pause(min(seconds, 0.2))
    async with AsyncExitStack() as stack:
        enter, mqtt = stack.enter_async_context, await stack.enter_async_context(AsyncExitStack())
        bench.rig["mqtt"] = {"url": await mqtt.enter_async_context(broker(directory))}
        await enter(bench.serving(directory))
        module = bench.rig["modbus"]["io"]
        edge_server = await enter(python("benchmarks.edge_server", module["url"].rpartition(":")[2]))
        port = int(await edge_server.line())
        module["url"] = f"tcp://127.0.0.1:{port}"
        log = stack.enter_context((directory / "service.log").open("w"))
        service = await enter(python("benchmarks.loaded_service", *bench.write_files(directory), stderr=log))
        timeout = aiohttp.ClientTimeout(total=None)
        session = await enter(aiohttp.ClientSession(timeout=timeout, raise_for_status=True, read_bufsize=2**22))
        load = Load(directory, service, edge_server, port, mqtt, session, earlier)
        try:
            await service.line()
            console = await enter(Console(directory / "data"))
            views = [_view(load, reads=index == 0) for index in range(VIEWERS)]
            operator = Operator(bench).attend(console.look, console.answer, 0.25)
            load.tasks += map(asyncio.create_task, [operator, *views])
            await until(lambda: load.state.get("phase") == "fill")
            yield load
        except Exception as error:
            error.add_note(f"The service's log ends:\n{Path(log.name).read_text()[-3000:]}")
            raise
        finally:
            for task in load.tasks:
                task.cancel()
