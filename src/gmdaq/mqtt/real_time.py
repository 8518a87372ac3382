"""Waits that concern the broker. It keeps real time even when the demo speeds up the loop's clock."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic


async def pause(seconds: float) -> None:
    end_s = monotonic() + seconds
    await asyncio.sleep(seconds)
    while monotonic() < end_s:
        await asyncio.sleep(seconds)


@asynccontextmanager
async def within(seconds: float) -> AsyncIterator[None]:
    """As asyncio.timeout."""

    async def expire() -> None:
        await pause(seconds)
        limit.reschedule(asyncio.get_running_loop().time())

    async with asyncio.timeout(None) as limit:
        timer = asyncio.create_task(expire())
        try:
            yield
        finally:
            timer.cancel()
