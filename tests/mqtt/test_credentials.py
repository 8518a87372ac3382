import shutil
import subprocess

import pytest
from structlog.testing import capture_logs

from gmdaq.errors import BadInput
from gmdaq.mqtt.credentials import problems
from gmdaq.settings.mqtt import Mqtt
from gmdaq.settings.rig import load_rig
from tests.journal.samples import ROOT, note, open_journal
from tests.mqtt.brokers import Mosquitto, as_client, fleet_broker, publisher, running, until
from tests.reports.commands import gmdaq

SECRET = "hunter2"


async def complaint(tmp_path, settings):
    """None if a record gets through."""
    journal = await open_journal(tmp_path / "data")
    await journal.append(note())
    rig = publisher(journal, settings)
    with capture_logs() as logs:
        async with running(rig.run()):
            await until(lambda: any("why" in entry for entry in logs) or not rig.outbox.unsent)
    await journal.close()
    assert SECRET not in f"{logs} {settings!r}"
    return next((entry["why"] for entry in logs if "why" in entry), None)


@pytest.fixture
def guarded(tmp_path):
    broker = Mosquitto(tmp_path, f"listener 8883\npassword_file {tmp_path / 'users'}\n")
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "unit-7", f"{SECRET}/é"], check=True)
    with broker:
        yield f"127.0.0.1:{broker.port}"


async def test_the_password_comes_from_a_file_the_environment_or_the_url(tmp_path, guarded, monkeypatch):
    (tmp_path / "password").write_text(f"{SECRET}/é\r\n", "utf-8")
    assert not await complaint(tmp_path, Mqtt(url=f"mqtt://unit-7@{guarded}", password_file=tmp_path / "password"))
    assert not await complaint(tmp_path, Mqtt(url=f"mqtt://unit-7:{SECRET}%2Fé@{guarded}"))
    monkeypatch.setenv("GMDAQ_MQTT_PASSWORD", f"{SECRET}/é")
    assert not await complaint(tmp_path, Mqtt(url=f"mqtt://unit-7@{guarded}"))


async def test_a_wrong_password_is_reported_but_not_shown(tmp_path, guarded):
    assert "Not authorized" in await complaint(tmp_path, Mqtt(url=f"mqtt://unit-7:{SECRET}@{guarded}"))


async def test_tls_needs_the_right_authority_host_and_client_certificate(tmp_path):
    with fleet_broker(tmp_path, "unit-7") as broker:
        good = as_client(broker, "unit-7")
        assert await complaint(tmp_path, good) is None
        assert "verify failed" in await complaint(tmp_path, good.model_copy(update={"ca_file": None}))
        other_name = {"url": f"mqtts://localhost:{broker.port}"}
        assert "mismatch" in await complaint(tmp_path, good.model_copy(update=other_name))
        anonymous = good.model_copy(update={"cert_file": None, "key_file": None})
        assert "client certificate" in await complaint(tmp_path, anonymous)
        assert "may expect TLS" in await complaint(tmp_path, Mqtt(url=broker.url))


def test_every_file_that_cannot_be_used_is_listed_by_its_path_beside_the_rig_file(tmp_path):
    keys = 'url = "mqtts://unit-7@127.0.0.1"\npassword_file = "absent"\nca_file = "junk"\ncert_file = "junk"'
    example = (ROOT / "config/examples/rig.toml").read_text()
    (tmp_path / "rig.toml").write_text(example.replace('url = "mqtt://127.0.0.1:1883"', keys))
    (tmp_path / "junk").write_text(SECRET)
    found = problems(load_rig(tmp_path / "rig.toml").mqtt)
    assert [problem.source for problem in found] == [str(tmp_path / name) for name in ("absent", "junk", "junk")]
    assert SECRET not in str(found)


@pytest.mark.parametrize(
    "line",
    [
        f'url = "http://me:{SECRET}@127.0.0.1"',
        f'url = "mqtt://me:{SECRET}/x@127.0.0.1"',
        f'url = "mqtt://me:{SECRET}@127.0.0.1:port"',
        f'url = "mqtt://me:{SECRET}@[::1"',
        f'url = ["mqtt://me:{SECRET}@127.0.0.1"]',
        f'uri = "mqtt://me:{SECRET}@127.0.0.1"',
        f'url = "mqtt://me:{SECRET}@127.0.0.1',
        f"url = mqtt://me:{SECRET}@127.0.0.1",
        f'url = "mqtt://me:{SECRET}@127.0.0.1"\nca_file = "ca.crt"',
        f'url = "mqtt://me@127.0.0.1"\npassword = "{SECRET}"',
    ],
)
def test_a_mistake_in_the_rig_file_is_refused_without_quoting_the_password(tmp_path, line):
    rig = shutil.copy(ROOT / "config/examples/rig.toml", tmp_path / "rig.toml")
    rig.write_text(rig.read_text().replace('url = "mqtt://127.0.0.1:1883"', line))
    with pytest.raises(BadInput) as refusal:
        load_rig(rig)
    assert SECRET not in str(refusal.value)


def test_the_core_refuses_a_bad_url_before_it_makes_a_store(tmp_path):
    outcome = gmdaq("core", "--mqtt", f"tcp://me:{SECRET}@127.0.0.1", "--data-dir", tmp_path / "core")
    assert outcome.status == 2 and "not a broker's URL" in outcome.err and SECRET not in outcome.err
    assert not (tmp_path / "core").exists()
