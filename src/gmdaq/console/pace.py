"""A beat in real time. People and sockets live by it, however fast a demonstration runs the loop's clock."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def real_beat(period_s: float) -> Iterator[asyncio.Event]:
    """An event that is set once a period. Whoever waits for it clears it."""
    loop = asyncio.get_running_loop()
    beat, ended = asyncio.Event(), threading.Event()

    def keep_time() -> None:
        while not ended.wait(period_s):
            loop.call_soon_threadsafe(beat.set)

    thread = threading.Thread(target=keep_time, name="beat", daemon=True)
    thread.start()
    beat.set()
    try:
        yield beat
    finally:
        ended.set()
        thread.join()
