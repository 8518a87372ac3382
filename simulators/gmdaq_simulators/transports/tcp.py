"""Modbus TCP on a free loopback port."""

import asyncio
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, cast

from gmdaq_simulators.io_module import IoModule

HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, device


class _Connection(asyncio.Protocol):
    def __init__(self, module: IoModule, connections: set[asyncio.Transport]) -> None:
        self._module = module
        self._connections = connections
        self._heard = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.add(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        self._heard += data
        while len(self._heard) >= HEADER.size:
            transaction, protocol, length, device_id = HEADER.unpack_from(self._heard)
            if protocol or not 2 <= length <= 254:
                return self._transport.abort()
            if len(self._heard) < 6 + length:
                return
            pdu, self._heard = self._heard[HEADER.size : 6 + length], self._heard[6 + length :]
            if device_id != self._module.device_id:
                continue
            self._module.timeline.sync()
            reply = self._module.reply(pdu)
            if reply.hang_up:
                return self._transport.abort()
            if reply.pdu is not None:
                frame = HEADER.pack(transaction, 0, len(reply.pdu) + 1, device_id) + reply.pdu
                asyncio.get_running_loop().call_later(reply.delay_s, self._send, frame)

    def _send(self, frame: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(frame)


@asynccontextmanager
async def serve_tcp(module: IoModule, link: Path | None = None) -> AsyncIterator[dict[str, Any]]:
    """Yields the keys of the rig file's table for the device. `link` is for servers on a serial port."""
    connections: set[asyncio.Transport] = set()
    server = await asyncio.get_running_loop().create_server(lambda: _Connection(module, connections), "127.0.0.1", 0)
    try:
        yield {"url": f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"}
    finally:
        server.close()
        for transport in list(connections):
            transport.abort()
