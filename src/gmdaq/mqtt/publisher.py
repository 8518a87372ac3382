"""Sends the journal's records: in order, at least once, and the same bytes each time."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

import structlog
from aiomqtt import Client, Will

from gmdaq.journal import Journal, JournalError
from gmdaq.mqtt import topics
from gmdaq.mqtt.connection import publish_all, stay_connected, together
from gmdaq.mqtt.delivery import Delivery
from gmdaq.mqtt.real_time import pause
from gmdaq.settings.mqtt import Mqtt
from gmdaq.view import Outbox

log = structlog.get_logger(__name__)

_BATCH = 20  # paho's window of unacknowledged messages
_LIVE_S = 1.0


class Publisher:
    def __init__(self, journal: Journal, broker: Mqtt | str, rig_name: str, live: Callable[[], bytes]) -> None:
        self._journal, self._rig, self._live = journal, rig_name, live
        self._broker = Mqtt(url=broker) if isinstance(broker, str) else broker
        self._delivery = Delivery()
        self._saved: tuple[int, int | None] = (0, None)
        self._connected = False
        self._work, self._idle = asyncio.Event(), asyncio.Event()

    @property
    def outbox(self) -> Outbox:
        last, delivery = self._journal.last_seq, self._delivery
        return Outbox(connected=self._connected, unsent=last - delivery.sent, unstored=last - (delivery.stored or 0))

    async def flushed(self) -> None:
        """Returns once the broker has taken every record that is in the journal."""
        while self._delivery.cursor < self._journal.last_seq:
            self._idle.clear()
            await self._idle.wait()

    async def run(self) -> None:
        """Until cancelled."""
        with suppress(JournalError):
            self._saved = await self._journal.position("sent") or 0, await self._journal.position("stored")
        self._delivery = Delivery(*self._saved)
        self._journal.on_append.append(self._work.set)
        try:
            await stay_connected(
                self._broker,
                self,
                f"gmdaq-{self._rig}-{self._journal.id[:8]}",
                topics.topic(self._rig, topics.STORED),
                will=lambda: Will(*self._status(online=False), qos=1, retain=True),
            )
        finally:
            self._journal.on_append.remove(self._work.set)

    def hear(self, topic: str, payload: bytes) -> None:
        if topic != topics.topic(self._rig, topics.STORED) or not payload:
            return
        try:
            count = topics.Stored.model_validate_json(payload)
        except ValueError:
            log.warning("ignored a message that is no count of stored records", topic=topic)
            return
        seq = count.seq if count.journal == self._journal.id else 0
        if seq > self._journal.last_seq:
            log.error(
                "the core has more of this journal than the rig: if it was restored from a copy, "
                "move it aside and start again, or the core will refuse the new records",
                core_seq=seq,
                rig_seq=self._journal.last_seq,
            )
            return
        self._delivery.heard(seq, monotonic())
        self._work.set()

    async def talk(self, client: Client) -> None:
        self._connected = True
        self._delivery.connected(monotonic())
        try:
            await client.publish(*self._status(online=True), qos=1, retain=True)
            await together(self._send_records(client), self._each_second(client))
        finally:
            self._connected = False

    async def _send_records(self, client: Client) -> None:
        delivery, announced = self._delivery, -1
        while True:
            self._work.clear()
            if (after := delivery.cursor) < self._journal.last_seq and delivery.may_send(monotonic()):
                delivery.taken(after, await self._send(client, after, _BATCH), monotonic())
                continue
            await self._save()
            self._idle.set()
            if announced != self._journal.last_seq:
                announced = self._journal.last_seq
                await client.publish(*self._status(online=True), qos=1, retain=True)
            await self._work.wait()

    async def _send(self, client: Client, after: int, count: int) -> int:
        """Gives the seq to go on from. Damage among old records must not hold up the new ones."""
        try:
            rows = await self._journal.after(after, count)
        except JournalError as error:
            log.error("records cannot be read for sending", after_seq=after, why=str(error))
            await pause(5)
            return max(after, self._delivery.sent)
        intact = [row for row in rows if row.intact()]
        if len(intact) < len(rows):
            damaged = [row.seq for row in rows if row not in intact]
            log.error("damaged records are not sent; run gmdaq audit", seq=damaged)
        await publish_all(client, [(topics.topic(self._rig, row.topic), row.payload) for row in intact])
        return rows[-1].seq if rows else after + 1

    async def _each_second(self, client: Client) -> None:
        failed = False
        while True:
            try:
                live = self._live()
            except Exception:
                if not failed:
                    log.exception("the live readings cannot be published")
                failed = True
            else:
                await client.publish(topics.topic(self._rig, topics.LIVE), live)
            if (stored := self._delivery.review(monotonic())) is not None:
                await self._send(client, stored, 1)
            self._work.set()
            await pause(_LIVE_S)

    async def _save(self) -> None:
        sent, stored = self._delivery.sent, self._delivery.stored
        with suppress(JournalError):  # on a full disk the records still go out
            if sent != self._saved[0]:
                await self._journal.set_position("sent", sent)
            if stored is not None and stored != self._saved[1]:
                await self._journal.set_position("stored", stored)
            self._saved = sent, stored

    def _status(self, online: bool) -> tuple[str, bytes]:
        status = topics.Status(online=online, journal=self._journal.id, seq=self._journal.last_seq)
        return topics.topic(self._rig, topics.STATUS), status.model_dump_json().encode()
