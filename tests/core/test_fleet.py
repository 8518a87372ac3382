"""The shipped Mosquitto set-up, with TLS and its ACL, and `gmdaq core` as a process."""

import asyncio
import subprocess
import sys

import pytest

from gmdaq.records import canonical
from tests.journal.samples import ANNEX_B_ML, begin, conclude, open_journal, payloads, weigh
from tests.mqtt.brokers import as_client, fleet_broker, publisher, running, subscribed, until
from tests.reports.commands import gmdaq

RIGS = [f"unit-{number}" for number in range(50)]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    return fleet_broker(tmp_path_factory.mktemp("broker"), "gmdaq-core", "gmdaq-office", *RIGS)


async def test_fifty_rigs_end_with_every_record_once_though_the_core_and_the_broker_are_killed(tmp_path, broker):
    login = as_client(broker, "gmdaq-core")
    command = [sys.executable, "-m", "gmdaq", "core", "--mqtt", login.url, "--data-dir", tmp_path / "core"]
    command += ["--ca-file", login.ca_file, "--cert-file", login.cert_file, "--key-file", login.key_file]
    journals = [await open_journal(tmp_path / rig, rig) for rig in RIGS]
    rigs = [publisher(journal, as_client(broker, rig), rig) for journal, rig in zip(journals, RIGS, strict=True)]
    openings = [await begin(journal) for journal in journals]

    async def each_weighs(run):
        for number, journal in enumerate(journals):  # no two rigs have the same volume
            await weigh(journal, openings[number], run, extra_g=100 * number)

    def kill_core():
        core.kill()
        core.wait()

    core = subprocess.Popen(command)
    try:
        with broker:
            async with running(*(rig.run() for rig in rigs[:40])):  # the last ten are offline until they finish
                await until(lambda: any(rig.outbox.unstored == 0 for rig in rigs))
                await each_weighs(1)
                kill_core()
                await each_weighs(2)
                await asyncio.gather(*(rig.flushed() for rig in rigs[:40]))
                broker.kill()  # with all that it held for the core
                broker.start()
                core = subprocess.Popen(command)
                await each_weighs(3)
                async with subscribed(as_client(broker, "gmdaq-office")) as office:
                    results = [await conclude(*pair) for pair in zip(journals, openings, strict=True)]
                    await until(lambda: any(office.on("core/result", rig=rig) for rig in RIGS))
                    kill_core()
                    core = subprocess.Popen(command)
                    async with running(*(rig.run() for rig in rigs[40:])):
                        await until(lambda: all(rig.outbox.unstored == 0 for rig in rigs))
                        await until(lambda: all(office.on("core/result", rig=rig) for rig in RIGS))
    finally:
        kill_core()

    for rig, result in zip(RIGS, results, strict=True):
        assert set(office.on("core/result", rig=rig)) == {canonical(result.model_dump())}
    assert results[0].base_volume_ml == pytest.approx(ANNEX_B_ML, abs=0.002)
    assert len({result.base_volume_ml for result in results}) == 50
    written = [payload for journal in journals for payload in await payloads(journal)]
    assert sorted(gmdaq("export", tmp_path / "core", "--all").out.encode().splitlines()) == sorted(written)
    assert "records 250, weights 600, results 50.\nPassed." in gmdaq("audit", tmp_path / "core").out
    for journal in journals:
        await journal.close()


async def test_a_rig_can_neither_write_nor_read_anothers_topics_nor_speak_for_the_core(broker):
    with broker:
        async with (
            subscribed(as_client(broker, "gmdaq-office")) as office,
            subscribed(as_client(broker, "gmdaq-core")) as core,
            subscribed(as_client(broker, "unit-1")) as rig,
        ):
            for leaf, whose in (("pass", "unit-2"), ("status", "unit-2"), ("core/stored", "unit-1")):
                await rig.say(leaf, b"refused", rig=whose)
            await core.say("pass", b"refused", rig="unit-1")
            await office.say("pass", b"refused", rig="unit-1")
            await rig.say("pass", b"own", rig="unit-1")
            await core.say("core/stored", b"another's", rig="unit-2")
            await core.say("core/stored", b"last", rig="unit-1")
            await until(lambda: all(each.on("core/stored", rig="unit-1") for each in (office, rig)))
    assert [payload for _, payload in office.heard] == [b"own", b"another's", b"last"]
    assert [payload for _, payload in rig.heard] == [b"last"]
