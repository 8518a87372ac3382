"""An event loop with a sped-up clock that a busy machine slows down but never outruns.

The clock stands still while callbacks or executor jobs run. While the loop is idle it goes at `speed` times
real time, and never past the next timer. So every reply on a pty or a socket is as punctual as on an idle PC.
"""

import asyncio
import selectors
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

SHORTEST_SLEEP_S = 0.002  # shorter waits are saved up, because waking takes as long
CATCH_UP_S = 0.05  # of real time, after the machine has held the loop up


# Not epoll: it rounds each wait up to a millisecond, and misses bytes that are still on their way through a pty.
class _Selector(selectors.SelectSelector):
    def __init__(self, speed: float) -> None:
        super().__init__()
        self.speed = speed
        self.now_s = 0.0
        self.jobs = 0
        self._due_s = time.monotonic()  # the real time that `now_s` stands for

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(0)
        if ready or timeout == 0:
            return ready
        if self.jobs or timeout is None:
            return super().select(None)
        self._due_s = max(self._due_s, time.monotonic() - CATCH_UP_S)
        sleep_s = self._due_s + timeout / self.speed - time.monotonic()
        if sleep_s > SHORTEST_SLEEP_S and (ready := super().select(min(sleep_s, 3600))):
            timeout = min(max((time.monotonic() - self._due_s) * self.speed, 0), timeout)
        self.now_s += timeout
        self._due_s += timeout / self.speed
        return ready


class ElasticLoop(asyncio.SelectorEventLoop):
    def __init__(self, speed: float) -> None:
        self._clock = _Selector(speed)
        super().__init__(self._clock)

    def time(self) -> float:
        return self._clock.now_s

    def stall(self, seconds: float) -> None:
        """As if the process had been held up for this long."""
        self._clock.now_s += seconds

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> asyncio.Future[T]:  # type: ignore[override]
        def finished(job: object) -> None:
            self._clock.jobs -= 1

        job = super().run_in_executor(executor, func, *args)
        self._clock.jobs += 1
        job.add_done_callback(finished)
        return job
