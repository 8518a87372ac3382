"""The core on the broker: it stores what it hears, says how far it has got, and publishes results."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import structlog
from aiomqtt import Client

from gmdaq.core.intake import admit
from gmdaq.core.result import recomputed
from gmdaq.core.store import STORE, Store
from gmdaq.journal.database import explain
from gmdaq.journal.rows import Row
from gmdaq.mqtt import topics
from gmdaq.mqtt.connection import publish_all, stay_connected
from gmdaq.mqtt.real_time import pause
from gmdaq.records import canonical
from gmdaq.settings.mqtt import Mqtt

log = structlog.get_logger(__name__)
T = TypeVar("T")

# Beyond this, records that wait for the disk are dropped, and their rigs send them again.
_BACKLOG = 10_000
_DISK_RETRY_S = 5


async def run_core(
    broker: Mqtt | str,
    data_dir: Path,
    on_ready: Callable[[], None] | None = None,
    on_result: Callable[[bytes], None] | None = None,
) -> None:
    """Until cancelled. `on_ready` is called at each connection, and `on_result` once the broker has one."""
    broker = Mqtt(url=broker) if isinstance(broker, str) else broker
    store = Store(data_dir)
    try:
        with ThreadPoolExecutor(1, "store") as thread:
            core = _Core(store, thread, on_ready, on_result)
            # The broker keeps the session, so a rig that leaves while the core is down is still heard.
            everything = topics.topic("+", "+")
            await stay_connected(broker, core, f"gmdaq-core-{store.id[:12]}", everything, keep_session=True)
    finally:
        store.close()


class _Core:
    def __init__(
        self,
        store: Store,
        thread: ThreadPoolExecutor,
        on_ready: Callable[[], None] | None,
        on_result: Callable[[bytes], None] | None,
    ) -> None:
        self._store, self._thread, self._on_ready, self._on_result = store, thread, on_ready, on_result
        self._arrivals: list[Row] = []
        self._to_tell: dict[str, str] = {}  # by rig, the journal whose count is to be published
        self._beyond_me: set[str] = set()  # results that are tried again only at the next start
        self._work = asyncio.Event()

    def hear(self, topic: str, payload: bytes) -> None:
        rig, _, leaf = topic.removeprefix(f"{topics.PREFIX}/").partition("/")
        if leaf == topics.LIVE or "/" in leaf or (leaf == topics.STATUS and not payload):
            return
        try:
            if leaf == topics.STATUS:
                self._to_tell[rig] = _journal_in(payload)
            else:
                row = admit(rig, leaf, payload)
                self._to_tell[rig] = row.journal
                if len(self._arrivals) < _BACKLOG:
                    self._arrivals.append(row)
        except ValueError as error:
            log.warning("ignored a message", topic=topic[:200], why=f"it {error}", size_bytes=len(payload))
        self._work.set()

    async def talk(self, client: Client) -> None:
        self._to_tell = await self._do(self._store.latest_journals) | self._to_tell
        if self._on_ready:
            self._on_ready()
        while True:
            self._work.clear()
            try:
                await self._store_and_tell(client)
                await self._publish_results(client)
            except sqlite3.Error as error:
                log.error("records cannot be stored", why=str(explain(error, self._store.path, STORE)))
                await pause(_DISK_RETRY_S)
            else:
                await self._work.wait()

    async def _store_and_tell(self, client: Client) -> None:
        arrivals, to_tell = self._arrivals[:], dict(self._to_tell)
        self._to_tell.clear()

        def store() -> list[tuple[str, bytes]]:
            self._store.add(arrivals)
            return [
                (topics.topic(rig, topics.STORED), count.model_dump_json().encode())
                for rig, journal in to_tell.items()
                for count in [topics.Stored(journal=journal, seq=self._store.stored(rig, journal))]
            ]

        try:
            counts = await self._do(store)
            del self._arrivals[: len(arrivals)]
            await publish_all(client, counts, retain=True)
        except BaseException:
            self._to_tell = to_tell | self._to_tell
            raise

    async def _publish_results(self, client: Client) -> None:
        for owed in await self._do(self._store.owed):
            if owed.hash in self._beyond_me:
                continue
            about = {"rig": owed.rig, "calibration": owed.calibration}
            try:
                records = await self._do(self._store.leading_to, owed)
                result = await self._do(recomputed, records)
            except Exception as error:  # one rig's records must not stop the core for the others
                log.error("the result cannot be recomputed", why=str(error), **about)
                self._beyond_me.add(owed.hash)
                continue
            if result.model_copy(update={"hash": owed.hash}) != records[-1]:
                log.warning("the recomputed result differs from the rig's; run gmdaq audit", **about)
            payload = canonical(result.model_dump())
            await client.publish(topics.topic(owed.rig, topics.CORE_RESULT), payload, qos=1)
            await self._do(self._store.settle, owed)
            log.info("result", accepted=result.accepted, base_volume_ml=result.base_volume_ml, **about)
            if self._on_result:
                self._on_result(payload)

    async def _do(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)


def _journal_in(status: bytes) -> str:
    with suppress(ValueError):
        return topics.Status.model_validate_json(status).journal
    raise ValueError("is no status")
