"""A pseudo-terminal behind a symlink, which keeps its name when the port vanishes and returns."""

import asyncio
import os
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gmdaq_simulators.scale import Scale


class Pty:
    def __init__(self, link: Path, on_bytes: Callable[[bytes], None]) -> None:
        self.link = link
        self._on_bytes = on_bytes
        self._ends: tuple[int, int] | None = None

    def open(self) -> None:
        # The far end stays open here too: otherwise this end fails whenever no client has the port.
        near, far = self._ends = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(os.ttyname(far))
        asyncio.get_running_loop().add_reader(near, self._read, near)

    def _read(self, near: int) -> None:
        with suppress(BlockingIOError):
            self._on_bytes(os.read(near, 4096))

    def write(self, data: bytes) -> None:
        if self._ends:
            with suppress(BlockingIOError):  # nobody is reading, so the bytes are lost, as on a wire
                os.write(self._ends[0], data)

    def close(self) -> None:
        if self._ends:
            asyncio.get_running_loop().remove_reader(self._ends[0])
            self.link.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
        self._ends = None


@contextmanager
def serve_scale(scale: Scale, link: Path) -> Iterator[None]:
    pty = Pty(link, scale.receive)

    def plug(plugged: bool) -> None:
        if plugged:
            pty.open()
        else:
            pty.close()
        scale.attach(pty.write if plugged else None)

    scale.on_plug = plug
    plug(scale.plugged)
    try:
        yield
    finally:
        scale.on_plug = lambda plugged: None
        plug(False)
