"""Carries a loopback port's connections to a broker, so that all of them can be cut in one instant."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress


@asynccontextmanager
async def relay(port: int, to_port: int) -> AsyncIterator[int]:
    """Gives the port that it listens on. Port 0 picks a free one."""
    ends: list[asyncio.StreamWriter] = []
    carrying: set[asyncio.Task[None]] = set()

    async def one_way(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
                await writer.drain()
        writer.close()

    async def both_ways(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", to_port)
            ends.append(far_writer)
            await asyncio.gather(one_way(reader, far_writer), one_way(far_reader, writer))

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        ends.append(writer)
        carrying.add(asyncio.create_task(both_ways(reader, writer)))

    server = await asyncio.start_server(accept, "127.0.0.1", port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for task in carrying:
            task.cancel()
        for end in ends:
            end.transport.abort()
        await asyncio.gather(*carrying, return_exceptions=True)
