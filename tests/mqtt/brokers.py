"""A real Mosquitto on loopback, and a subscriber that keeps what it hears."""

import asyncio
import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt
import pytest

from gmdaq.mqtt.credentials import credentials
from gmdaq.mqtt.publisher import Publisher
from gmdaq.settings.mqtt import Mqtt

PATIENCE_S = 90
SET_UP = Path(__file__).parents[2] / "config/mosquitto"


class Mosquitto:
    """It keeps nothing on disk, so a restart loses every retained message and session."""

    def __init__(self, directory, config="listener 8883\nallow_anonymous true\n"):
        self.program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.program:
            pytest.skip("needs Debian's mosquitto")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config, self.log = directory / "mosquitto.conf", directory / "mosquitto.log"
        config = config.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        self.config.write_text(f"user {getpass.getuser()}\nset_tcp_nodelay true\n{config}")
        self.process = None

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen([self.program, "-c", self.config], stderr=log, stdout=log)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise AssertionError(self.log.read_text())

    def kill(self):
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def running(*jobs):
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            assert isinstance(outcome, asyncio.CancelledError), outcome


class Subscriber:
    def __init__(self, client):
        self.client, self.heard = client, []

    async def listen(self):
        async for message in self.client.messages:
            self.heard.append((message.topic.value, message.payload))

    def on(self, *leaves, rig="unit-7"):
        return [payload for topic, payload in self.heard if topic in [f"gmdaq/v1/{rig}/{x}" for x in leaves]]

    def latest(self, leaf, rig="unit-7"):
        return json.loads((self.on(leaf, rig=rig) or [b"{}"])[-1])

    async def say(self, leaf, payload, rig="unit-7", retain=False):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload)
        await self.client.publish(f"gmdaq/v1/{rig}/{leaf}", payload, qos=1, retain=retain)


@asynccontextmanager
async def subscribed(broker):
    broker = Mqtt(url=broker) if isinstance(broker, str) else broker
    async with aiomqtt.Client(broker.host, broker.port, timeout=PATIENCE_S, **credentials(broker)) as client:
        await client.subscribe("gmdaq/#", qos=1)
        subscriber = Subscriber(client)
        async with running(subscriber.listen()):
            yield subscriber


def publisher(journal, broker, rig="unit-7"):
    return Publisher(journal, broker, rig, lambda: b'{"phase": "idle"}')


def fleet_broker(directory, *clients):
    """The shipped set-up, with certificates from the shipped script."""
    if not shutil.which("openssl"):
        pytest.skip("needs Debian's openssl")
    subprocess.run(["sh", SET_UP / "make-certificates", "127.0.0.1", *clients], cwd=directory, check=True)
    shutil.copy(SET_UP / "acl", directory)
    return Mosquitto(directory, (SET_UP / "gmdaq.conf").read_text().replace("/etc/mosquitto/gmdaq", str(directory)))


def as_client(broker, name):
    directory = broker.config.parent
    files = {"ca_file": "authority.crt", "cert_file": f"{name}.crt", "key_file": f"{name}.key"}
    return Mqtt(url=f"mqtts://127.0.0.1:{broker.port}", **{key: directory / file for key, file in files.items()})
