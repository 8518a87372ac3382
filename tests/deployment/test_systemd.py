import asyncio
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from gmdaq import systemd
from tests.journal.samples import ROOT
from tests.reports.commands import gmdaq

UNITS = ["gmdaq.service", "gmdaq-core.service"]


def analyze(*arguments):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs Debian's systemd")
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@pytest.fixture
def manager(tmp_path, monkeypatch):
    """Stands where systemd listens."""
    monkeypatch.chdir(tmp_path)  # a socket's path is short
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        listener.settimeout(90)
        monkeypatch.setenv("NOTIFY_SOCKET", f"/proc/{os.getpid()}/cwd/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "40000")
        yield listener


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_accepts_the_unit_and_would_refuse_a_misspelt_key(tmp_path, unit):
    checked = analyze("verify", "--recursive-errors=no", ROOT / "systemd" / unit)
    assert checked.returncode == 0, checked.stderr
    (tmp_path / unit).write_text((ROOT / "systemd" / unit).read_text().replace("WatchdogSec", "WatchdogSecs"))
    assert analyze("verify", "--recursive-errors=no", tmp_path / unit).returncode != 0


@pytest.mark.parametrize("unit", UNITS)
def test_the_units_exposure_is_under_2_out_of_10(unit):
    report = analyze("security", "--offline=yes", ROOT / "systemd" / unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) < 2


@pytest.mark.parametrize("unit", UNITS)
def test_the_units_use_only_commands_and_options_that_exist(unit):
    commands = re.findall(r"^Exec\w+=/usr/bin/env gmdaq (.*)", (ROOT / "systemd" / unit).read_text(), re.M)
    assert commands
    for name, *words in map(shlex.split, commands):
        usage = gmdaq(name, "--help")
        assert usage.status == 0 and all(word in usage.out for word in words if word.startswith("--"))


def test_the_core_reports_ready_with_no_broker_feeds_the_watchdog_and_ends_cleanly(tmp_path, manager):
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        url = f"mqtt://core:hunter2@127.0.0.1:{closed_port.getsockname()[1]}"
        command = [sys.executable, "-m", "gmdaq", "core", "--mqtt", url, "--data-dir", tmp_path]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as core:
            try:
                assert [manager.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
                complaint = core.stderr.readline()
            finally:
                core.send_signal(signal.SIGTERM)
            assert (core.wait(90), core.stderr.read()) == (0, "")
    assert "no connection to the broker" in complaint and "hunter2" not in complaint


async def test_another_processs_watchdog_is_not_fed(manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    feeding = asyncio.create_task(systemd.watchdog())
    await asyncio.sleep(0)
    systemd.notify("STOPPING=1")
    assert manager.recv(100) == b"STOPPING=1"
    feeding.cancel()
    await asyncio.wait([feeding])
