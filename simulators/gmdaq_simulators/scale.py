"""A scale as its serial port shows it: a balance, a dialect, and a cable that can fail."""

import asyncio
from collections.abc import Callable
from random import Random

from gmdaq_simulators.balance import Balance
from gmdaq_simulators.dialects import Dialect


class Scale:
    def __init__(self, balance: Balance, dialect: type[Dialect], rng: Random) -> None:
        self.balance = balance
        self.dialect = dialect(balance)
        self.latency_s = 0.02  # a frame's time on the wire at 9600 baud
        self.silent = False
        self.garbled = 0.0  # the share of frames that line noise hits
        self.split_s = 0.0  # the longest gap between the pieces of a frame
        self.plugged = True
        self.on_plug: Callable[[bool], None] = lambda plugged: None
        self._rng = rng
        self._send: Callable[[bytes], None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._sent_s = 0.0

    def attach(self, send: Callable[[bytes], None] | None) -> None:
        """Connect a transport, or with None take it away."""
        if self._timer:
            self._timer.cancel()
        self._send, self._timer, self._sent_s = send, None, 0.0
        self._keep_talking()

    def receive(self, data: bytes) -> None:
        self.balance.timeline.sync()
        if not self.silent:
            self._say(self.dialect.receive(data))
            self._keep_talking()

    def plug(self, plugged: bool) -> None:
        if plugged != self.plugged:
            self.plugged = plugged
            self.on_plug(plugged)

    def restart(self) -> None:
        self.balance.restart()
        self.dialect = type(self.dialect)(self.balance)
        self._say(self.dialect.greeting())

    def _keep_talking(self) -> None:
        if self._send and not self._timer and self.dialect.period_s:
            self._timer = asyncio.get_running_loop().call_later(self.dialect.period_s, self._talk)

    def _talk(self) -> None:
        self._timer = None
        self.balance.timeline.sync()
        if self.dialect.period_s:
            self._say(self.dialect.unasked())
            self._keep_talking()

    def _say(self, data: bytes) -> None:
        if not data or self.silent or not self._send:
            return
        if self.garbled and self._rng.random() < self.garbled:
            data = self._garble(data)
        loop = asyncio.get_running_loop()
        due_s = loop.time() + self.latency_s
        while data:
            cut = self._rng.randint(1, 8) if self.split_s else len(data)
            # Timers that are due together may run in any order, and bytes on a wire do not.
            self._sent_s = due_s = max(due_s, self._sent_s + 1e-4)
            loop.call_at(due_s, self._deliver, self._send, data[:cut])
            data = data[cut:]
            if data:
                due_s += self._rng.uniform(0, self.split_s)

    def _deliver(self, send: Callable[[bytes], None], data: bytes) -> None:
        if send is self._send:
            send(data)

    def _garble(self, data: bytes) -> bytes:
        rng = self._rng
        at = rng.randrange(len(data))
        flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
        return rng.choice(
            [
                data[:at] + flipped + data[at + 1 :],
                data[:at] + data[at + rng.randint(1, 4) :],
                data[:at] + rng.randbytes(rng.randint(1, 6)) + data[at:],
            ]
        )
