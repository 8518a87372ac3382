"""An event loop with no I/O, whose clock jumps from one timer to the next.

A simulated calibration is nothing but timers. async-solipsism, which serves the tests that need sockets, takes a
quarter longer over one.
"""

import asyncio
from contextvars import copy_context
from heapq import heappop, heappush
from itertools import count


class _Call(list):
    """[time, order, callback, arguments, context]: a list is made and compared without running any Python."""

    def cancel(self):
        self[2] = None


class VirtualLoop(asyncio.BaseEventLoop):
    def __init__(self):
        super().__init__()
        self._now_s, self._timers, self._order = 0.0, [], count()

    def time(self):
        return self._now_s

    def stall(self, seconds):
        self._now_s += seconds

    def call_soon(self, callback, *arguments, context=None):
        self._ready.append(call := _Call((0, 0, callback, arguments, copy_context() if context is None else context)))
        return call

    call_soon_threadsafe = call_soon

    def call_at(self, when, callback, *arguments, context=None):
        call = _Call((when, next(self._order), callback, arguments, copy_context() if context is None else context))
        heappush(self._timers, call)
        return call

    def call_later(self, delay, callback, *arguments, context=None):
        call = _Call(
            (
                self._now_s + delay,
                next(self._order),
                callback,
                arguments,
                copy_context() if context is None else context,
            )
        )
        heappush(self._timers, call)
        return call

    async def run_in_executor(self, executor, function, *arguments):
        return function(*arguments)

    def _run_once(self):
        ready, timers = self._ready, self._timers
        while not self._stopping:
            if not ready:
                self._now_s = max(self._now_s, timers[0][0])
            while timers and timers[0][0] <= self._now_s:
                ready.append(heappop(timers))
            for _ in range(len(ready)):
                _, _, callback, arguments, context = ready.popleft()
                if callback:
                    context.run(callback, *arguments)
