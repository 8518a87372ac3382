"""A rig's records: append-only, hash-chained, on disk before anyone hears of them. It is also the outbox."""

import asyncio
import json
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from gmdaq.journal.database import explain
from gmdaq.journal.file import JOURNAL, JournalFile
from gmdaq.journal.rows import Row
from gmdaq.records import RECORD_TYPES, Record

R = TypeVar("R", bound=Record)
T = TypeVar("T")


class JournalError(Exception):
    """The disk refused, or the file is damaged. Nothing was added, and the call may be tried again."""


class Journal:
    """The file's work is done by one thread, in the order asked, and never on the loop that polls."""

    def __init__(self, file: JournalFile, thread: ThreadPoolExecutor, now: Callable[[], datetime]) -> None:
        self._file, self._thread, self._now = file, thread, now
        self.id = file.id
        self.on_append: list[Callable[[], None]] = []

    @classmethod
    async def open(
        cls,
        data_dir: Path,
        rig_name: str,
        simulated: bool,
        now: Callable[[], datetime],
        *,
        durable: bool = True,
    ) -> "Journal":
        """Raises BadInput. Without `durable` nothing is flushed: it survives a kill, but no power cut."""
        thread = ThreadPoolExecutor(1, "journal")
        try:
            file = await asyncio.get_running_loop().run_in_executor(
                thread, JournalFile, data_dir, rig_name, simulated, durable
            )
        except BaseException:
            thread.shutdown(wait=False)
            raise
        return cls(file, thread, now)

    @property
    def last_seq(self) -> int:
        return self._file.last_seq

    async def append(self, record: R, *, clear_mark: bool = False) -> R:
        """The record as it was sealed. Once called, it completes even if the caller is cancelled."""
        loop, time = asyncio.get_running_loop(), self._now()

        def append() -> Row:
            row = self._file.append(record, time, clear_mark)
            for listener in self.on_append:
                loop.call_soon_threadsafe(listener)
            return row

        # Parsed here: on the thread it would hold the GIL just when the publisher wants it.
        return type(record).model_validate(json.loads((await self._do(append)).payload))

    async def set_mark(self, mark: dict[str, Any] | None) -> None:
        """One durable note of the pass in hand. It is no record, and is not published."""
        await self._do(self._file.set_note, "mark", mark, True)

    async def mark(self) -> dict[str, Any] | None:
        mark: dict[str, Any] | None = await self._do(self._file.note, "mark")
        return mark

    async def records(self, calibration_id: str) -> list[Record]:
        """One calibration's records in order, with the earlier verifications that it lists."""
        return await self._do(self._file.records, calibration_id)

    async def find(self, *types: type[Record], last: int | None = None) -> list[Record]:
        """The records of these types, or of every type if none is given; oldest first."""
        return await self._do(self._file.find, [t.topic for t in types or RECORD_TYPES.values()], last)

    async def after(self, seq: int, count: int) -> list[Row]:
        if (newest := self._file.newest) and newest.seq == seq + 1:  # a new record need not wait for the thread
            return [newest]
        return await self._do(self._file.after, seq, count)

    async def position(self, name: Literal["sent", "stored"]) -> int | None:
        """The seq up to which the broker has taken, or the core has stored, the records."""
        seq: int | None = await self._do(self._file.note, name)
        return seq

    async def set_position(self, name: Literal["sent", "stored"], seq: int) -> None:
        # Not flushed: to lose it only means that some records are sent twice.
        await self._do(self._file.set_note, name, seq, False)

    async def close(self) -> None:
        try:
            await self._do(self._file.close)
        finally:
            self._thread.shutdown(wait=False)

    async def _do(self, work: Callable[..., T], *arguments: Any) -> T:
        try:
            return await asyncio.shield(asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments))
        except sqlite3.Error as error:
            raise JournalError(str(explain(error, self._file.path, JOURNAL))) from error
