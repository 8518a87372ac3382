"""aiomqtt's client, quicker to send and tidier when a connection fails. Only this file knows its insides."""

from contextlib import suppress
from typing import Any

from aiomqtt import Client, MqttError, Will

from gmdaq.mqtt.real_time import within

_FAREWELL_S = 2.0


class HungUp(MqttError):
    """The broker closed the connection without accepting or refusing it."""


class OneConnection(Client):
    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        if not self._connected.done() and not self._disconnected.done():  # aiomqtt would wait for its time limit
            self._connected.set_exception(HungUp())
        if not self._connected.cancelled():
            super()._on_disconnect(*arguments, **keywords)

    def _on_socket_register_write(self, *arguments: Any, **keywords: Any) -> None:
        self._loop.call_soon_threadsafe(self._write)  # paho connects on another thread

    def _write(self) -> None:
        """The socket is waited for only once it is full. aiomqtt always waits, which delays every record."""
        try:
            self._client.loop_write()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(error)
        if self._client.want_write() and (line := self._client.socket()):
            self._loop.add_writer(line.fileno(), self._write)

    async def leave(self, will: Will | None) -> None:
        """In any state. A clean disconnection sends no will, so it is published here."""
        try:
            with suppress(MqttError, OSError):
                async with within(_FAREWELL_S):
                    if self._client.is_connected() and self._client.socket():
                        if will:
                            await self.publish(will.topic, will.payload, will.qos, will.retain)
                        await self.__aexit__(None, None, None)
        finally:
            self._client._sock_close()
            for outcome in (self._connected, self._disconnected):
                if not outcome.cancel() and not outcome.cancelled():
                    outcome.exception()  # or asyncio logs that nobody looked at it
