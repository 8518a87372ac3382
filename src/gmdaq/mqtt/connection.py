"""A connection to the broker that is made again whenever it is lost."""

import asyncio
import math
import random
import socket
from collections.abc import Callable, Coroutine, Sequence
from time import monotonic
from typing import Any, Protocol

import structlog
from aiomqtt import Client, MqttError, Will

from gmdaq.errors import BadInput
from gmdaq.mqtt.client import HungUp, OneConnection
from gmdaq.mqtt.credentials import credentials
from gmdaq.mqtt.real_time import pause, within
from gmdaq.settings.mqtt import Mqtt

log = structlog.get_logger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 5.0
_KEEPALIVE_S = 15  # the only limit on a call once connected: paho drops a link that is silent for two of them
_CONNECT_S = 15.0


class Party(Protocol):
    def hear(self, topic: str, payload: bytes) -> None: ...

    async def talk(self, client: Client) -> None:
        """Runs once subscribed, and is cancelled when the connection is lost."""


async def stay_connected(
    broker: Mqtt,
    party: Party,
    client_id: str,
    subscription: str,
    *,
    will: Callable[[], Will] | None = None,
    keep_session: bool = False,
) -> None:
    """Runs until cancelled. Nothing that the network does ends it."""
    retry_s, last_complaint = FIRST_RETRY_S, ""

    async def listen(client: Client) -> None:
        try:
            async for message in client.messages:
                party.hear(message.topic.value, message.payload)
        except MqttError:
            raise MqttError("the connection was lost") from None

    async def talk(client: Client) -> None:
        nonlocal last_complaint
        if any(getattr(code, "is_failure", False) for code in await client.subscribe(subscription, qos=1)):
            log.error("the broker refuses the subscription; check its ACL", topic=subscription)
        log.info("connected to the broker", broker=broker.address)
        last_complaint = ""
        await party.talk(client)

    async def attempt() -> None:
        client = OneConnection(
            broker.host,
            broker.port,
            identifier=client_id,
            clean_session=not keep_session,
            will=will() if will else None,
            keepalive=_KEEPALIVE_S,
            timeout=math.inf,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **await asyncio.to_thread(credentials, broker),
        )
        try:
            async with within(_CONNECT_S):
                await client.__aenter__()
            await together(listen(client), talk(client))
        finally:
            await client.leave(will() if will else None)

    while True:
        began_s = monotonic()
        try:
            await attempt()
        except (MqttError, OSError, BadInput) as error:
            complaint = _describe(error, broker)
            if complaint != last_complaint:  # an outage of days is logged once
                log.warning("no connection to the broker; trying on", broker=broker.address, why=complaint)
            last_complaint = complaint
        except Exception:
            log.exception("the MQTT connection failed; trying on", broker=broker.address)
        if monotonic() - began_s > 2 * _CONNECT_S:
            retry_s = FIRST_RETRY_S
        await pause(retry_s * random.uniform(0.5, 1))  # a fleet must not come back all in one instant
        retry_s = min(2 * retry_s, LONGEST_RETRY_S)


async def together(*jobs: Coroutine[Any, Any, None]) -> None:
    """Until one fails. A TaskGroup would swallow a cancellation that comes at the moment of a failure."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def publish_all(client: Client, messages: Sequence[tuple[str, bytes]], retain: bool = False) -> None:
    """In order, with QoS 1, without waiting for one acknowledgement before sending the next."""
    client.pending_calls_threshold = len(messages) + 10
    sending = [client.publish(*message, qos=1, retain=retain) for message in messages]
    await (sending[0] if len(sending) == 1 else asyncio.gather(*sending))  # a task would cost a turn of the loop


def _describe(error: Exception, broker: Mqtt) -> str:
    if isinstance(error, HungUp):
        hint = "it may refuse the client certificate" if broker.tls else "it may expect TLS (mqtts://)"
        return f"it takes the connection and then closes it; {hint}"
    return str(error) or "it takes the connection but does not answer"
