"""From a weighed pass to a subscriber, against the least that durable delivery can cost."""

import asyncio
import os
import socket
from datetime import UTC, datetime
from time import monotonic

import aiomqtt

from benchmarks.figures import compared, percentile
from benchmarks.processes import broker, in_new_process, python, until
from gmdaq.journal import Journal
from gmdaq.mqtt.publisher import Publisher
from gmdaq.records import canonical, parse_record
from gmdaq_simulators import scenarios
from tests.virtual import calibrate

PASSES = 2000  # with fewer, the 99th percentile is a handful of the machine's stalls
PAUSE_S = 0.005


def a_pass():
    return canonical(calibrate(scenarios.build("bidirectional", 1)).passes[0].model_dump())


async def measure(directory):
    payload = await in_new_process(a_pass)
    record, ours_ms, bare_ms = parse_record(payload), [], []
    journal = await Journal.open(directory, "ours", True, lambda: datetime.now(UTC))
    file = os.open(directory / "bare", os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    async def bare():
        os.write(file, payload)
        os.fsync(file)
        await client.publish("gmdaq/v1/bare/pass", payload, qos=1)

    async def delay_ms(sending, rig):
        await asyncio.sleep(PAUSE_S)
        started_s = monotonic()
        await sending
        heard_s, topic = (await subscriber.line()).split()
        assert topic == f"gmdaq/v1/{rig}/pass"
        return 1000 * (float(heard_s) - started_s)

    async with broker(directory) as url:
        port, no_delay = int(url.rpartition(":")[2]), [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        publisher = Publisher(journal, url, "ours", lambda: b"{}")
        async with (
            python("benchmarks.subscriber", port) as subscriber,
            aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client,
        ):
            publishing = asyncio.create_task(publisher.run())
            await subscriber.line()
            await until(lambda: publisher.outbox.connected)
            for _ in range(PASSES):
                ours_ms.append(await delay_ms(_appended(journal, record), "ours"))
                bare_ms.append(await delay_ms(bare(), "bare"))
            publishing.cancel()
            await asyncio.wait([publishing])
    os.close(file)
    await journal.close()
    what, of = "A weighed pass to a subscriber, 99th percentile", "one fsync and one publish"
    return [compared(what, percentile(ours_ms, 99), percentile(bare_ms, 99), of, 2, "ms")]


async def _appended(journal, record):
    await journal.append(record, clear_mark=True)
