"""The demo's PC: the real service, with a clock that can be set, a disk that can fill, and a plug to pull."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from gmdaq.journal import JournalError
from gmdaq.service.run import run_service
from gmdaq.service.service import Service
from gmdaq_simulators.bench import Bench
from gmdaq_simulators.faults.kind import change


class Pc:
    def __init__(self, bench: Bench, rig_path: Path, job_path: Path, terminal: bool) -> None:
        self.rig_path, self.job_path = rig_path, job_path
        self.clock_step = timedelta(0)
        self.disk_full = False
        self.service: Service | None = None
        self.on_ready: Callable[[str], None] = lambda url: None
        self.before_answer: Callable[[Service], None] = lambda service: None
        self._bench = bench
        self._terminal = terminal
        self._epoch = datetime.now(UTC) - timedelta(seconds=asyncio.get_running_loop().time())
        self._deaths: asyncio.Queue[float] = asyncio.Queue()
        self._dead = False

    def now(self) -> datetime:
        return self._epoch + timedelta(seconds=asyncio.get_running_loop().time()) + self.clock_step

    def kill(self, down_s: float) -> None:
        self._deaths.put_nowait(down_s)

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            with ExitStack() as dying:
                async with asyncio.TaskGroup() as group:
                    service = group.create_task(self._serve())
                    down_s = await self._deaths.get()
                    # The service shares this process with the bench, so it cannot really be killed. It is
                    # cut off instead: nothing that it does on its way out reaches a valve, the disk or the log.
                    logging.disable()
                    dying.callback(logging.disable, logging.NOTSET)
                    dying.callback(change(self, "_dead", True))
                    for module in self._bench.modules.values():
                        dying.callback(change(module, "mishaps", {"dropped": 1.0}))
                    service.cancel()
            self.service = None
            await asyncio.sleep(down_s)

    async def _serve(self) -> None:
        await run_service(
            self.rig_path,
            self.job_path,
            exit_when_done=False,
            terminal=self._terminal,
            on_ready=self.on_ready,
            on_service=self._adopt,
            now=self.now,
        )

    def _adopt(self, service: Service) -> None:
        self.service, journal, answer = service, service.station.journal, service.answer

        def on_disk(write: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
            async def unless_full(*arguments: Any, **keywords: Any) -> Any:
                if self.disk_full or self._dead:
                    raise JournalError("The simulated disk takes no writes.")
                return await write(*arguments, **keywords)

            return unless_full

        def answer_later(prompt_id: str, value: object) -> None:
            self.before_answer(service)
            answer(prompt_id, value)

        change(journal, "append", on_disk(journal.append))
        change(journal, "set_mark", on_disk(journal.set_mark))
        change(service, "answer", answer_later)
