import asyncio
import json
import time

import pytest

from gmdaq.mqtt import connection, delivery
from gmdaq.mqtt.embedded import embedded_broker
from gmdaq.mqtt.publisher import Publisher
from tests.journal.samples import calibrate, note, open_journal, payloads
from tests.mqtt.brokers import Mosquitto, publisher, running, subscribed, until

RECORDS = ("calibration", "pass", "amendment", "result")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto


async def test_a_backlog_and_new_records_arrive_in_order_as_the_journals_bytes(broker, journal):
    for number in range(70):
        await journal.append(note(f"note {number}"))
    rig = publisher(journal, broker.url)
    async with subscribed(broker.url) as office, running(rig.run()):
        await calibrate(journal)
        await rig.flushed()
        assert (rig.outbox.unsent, rig.outbox.unstored) == (0, 75)
        await until(lambda: office.on("result") and office.on("live"))
        assert office.on(*RECORDS) == await payloads(journal)


async def test_a_record_that_overfills_the_socket_arrives_whole(broker, journal):
    await journal.append(note("x" * 12_000_000))
    async with subscribed(broker.url) as office, running(publisher(journal, broker.url).run()):
        await until(lambda: office.on("amendment"))
        assert office.on("amendment") == await payloads(journal)


async def test_an_append_is_sent_without_waiting_for_a_tick(broker, journal, monkeypatch):
    monkeypatch.setattr("gmdaq.mqtt.publisher._LIVE_S", 3600)
    async with subscribed(broker.url) as office, running(publisher(journal, broker.url).run()):
        await until(lambda: office.on("live"))
        await journal.append(note())
        await until(lambda: office.on("amendment"))
        assert len(office.on("live")) == 1


async def test_status_follows_the_journal_and_says_offline_after_a_clean_end(broker, journal):
    async with subscribed(broker.url) as office:
        async with running(publisher(journal, broker.url).run()):
            await journal.append(note())
            await until(lambda: office.latest("status") == {"online": True, "journal": journal.id, "seq": 1})
        await until(lambda: not office.latest("status")["online"])
    async with subscribed(broker.url) as latecomer:
        await until(lambda: latecomer.on("status"))
        assert latecomer.latest("status") == {"online": False, "journal": journal.id, "seq": 1}


async def test_the_will_says_offline_when_the_connection_is_cut(broker, journal):
    cut = asyncio.Event()

    async def relay(reader, writer):
        async def copy(source, sink):
            while data := await source.read(4096):
                sink.write(data)

        if not cut.is_set():
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker.port)
            copies = [asyncio.create_task(copy(*ends)) for ends in ((reader, to_broker), (from_broker, writer))]
            await cut.wait()
            for task in copies:
                task.cancel()
            to_broker.close()
        writer.close()

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as cable, subscribed(broker.url) as office:
        rig = publisher(journal, f"mqtt://127.0.0.1:{cable.sockets[0].getsockname()[1]}")
        async with running(rig.run()):
            await until(lambda: office.latest("status").get("online"))
            cut.set()
            await until(lambda: not office.latest("status")["online"] and not rig.outbox.connected)


async def test_records_wait_for_a_broker_that_is_down_at_the_start(broker, journal, monkeypatch):
    waits_s = []

    async def hurried(seconds):
        waits_s.append(seconds)
        await asyncio.sleep(0.001)

    monkeypatch.setattr(connection, "pause", hurried)
    broker.kill()
    rig = publisher(journal, broker.url)
    async with running(rig.run()):
        await calibrate(journal)
        await until(lambda: len(waits_s) > 30)
        assert (rig.outbox.connected, rig.outbox.unsent) == (False, 5)
        assert all(2.5 <= wait_s <= 5 for wait_s in waits_s[10:30])
        broker.start()
        await until(lambda: rig.outbox.unsent == 0)


async def test_a_restarted_rig_sends_only_what_is_new(broker, journal):
    async with subscribed(broker.url) as office:
        for text in ("first", "second"):
            await journal.append(note(text))
            async with running(publisher(journal, broker.url).run()):
                await until(lambda: office.latest("status").get("seq") == journal.last_seq)
                await until(lambda: len(office.on("amendment")) >= journal.last_seq)
                while await journal.position("sent") != journal.last_seq:
                    await asyncio.sleep(0.01)
        assert office.on("amendment") == await payloads(journal)


@pytest.mark.parametrize(("ours", "resent"), [(True, 3), (False, 5)])
async def test_what_the_core_lacks_is_sent_again(broker, journal, monkeypatch, ours, resent):
    monkeypatch.setattr(delivery, "STALL_S", 0.01)
    monkeypatch.setattr("gmdaq.mqtt.publisher._LIVE_S", 0.05)
    await calibrate(journal)
    rig = publisher(journal, broker.url)
    async with subscribed(broker.url) as core, running(rig.run()):
        await rig.flushed()
        for junk in (b"\xff", b"[]", {"journal": journal.id, "seq": -1}, {"journal": journal.id, "seq": 99}):
            await core.say("core/stored", junk)
        await core.say("core/stored", {"journal": journal.id if ours else "an older one", "seq": 2})
        await until(lambda: len(core.on("result")) == 2)
        everything = await payloads(journal)
        assert core.on(*RECORDS)[: 5 + resent] == everything + everything[-resent:]


async def test_failing_live_readings_do_not_hold_up_the_records(broker, journal):
    rig = Publisher(journal, broker.url, "unit-7", lambda: 1 / 0)
    async with subscribed(broker.url) as office, running(rig.run()):
        await until(lambda: rig.outbox.connected)
        await calibrate(journal)
        await until(lambda: office.on("result"))
        assert len(office.on(*RECORDS)) == 5


async def test_the_embedded_broker_carries_the_records_on_loopback(journal):
    async with embedded_broker() as url, subscribed(url) as office, running(publisher(journal, url).run()):
        await calibrate(journal)
        await until(lambda: office.on("result"))
        assert url.startswith("mqtt://127.0.0.1:")
        assert office.on(*RECORDS) == await payloads(journal)
    with pytest.raises(ConnectionRefusedError):
        await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))


def test_a_loop_with_a_fast_clock_waits_for_a_slow_broker_on_one_connection(tmp_path):
    class Hurried(asyncio.SelectorEventLoop):
        def time(self):
            return time.monotonic() * 1000

        def _run_once(self):
            self.call_later(1, int)  # or the selector would sleep for the loop's seconds
            self.call_soon(time.sleep, 0.001)
            super()._run_once()

    connections = []

    async def slow_broker(reader, writer):
        connections.append(await reader.read(1000))
        await asyncio.to_thread(time.sleep, 0.3)  # 300 s on the loop's clock
        writer.write(b"\x20\x02\x00\x00")  # CONNACK
        subscribe = await reader.read(1000)
        writer.write(b"\x90\x03" + subscribe[2:4] + b"\x01")  # SUBACK
        await writer.drain()
        connections.append(writer)

    async def connect():
        journal = await open_journal(tmp_path)
        server = await asyncio.start_server(slow_broker, "127.0.0.1", 0)
        rig = publisher(journal, f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        async with running(rig.run()):
            deadline_s = time.monotonic() + 60
            while not rig.outbox.connected and time.monotonic() < deadline_s:
                await asyncio.sleep(1)
            assert rig.outbox.connected
            assert len(connections) == 2
            assert json.dumps(journal.id).encode() in connections[0]  # in the will
            connections[1].close()
            server.close()
        await journal.close()

    with asyncio.Runner(loop_factory=Hurried) as runner:
        runner.run(connect())
