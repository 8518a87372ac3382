"""One program at a time may work a rig. A second would close the first one's valves."""

import hashlib
import socket
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from gmdaq.errors import BadInput, Problem
from gmdaq.settings.rig import Rig


@contextmanager
def rig_lock(rig: Rig) -> Iterator[None]:
    """The system lets go of these locks however the process ends."""
    with ExitStack() as stack:
        try:
            rig.data_dir.mkdir(parents=True, exist_ok=True)
            # SQLite, because its lock works on every system.
            held = stack.enter_context(closing(sqlite3.connect(rig.data_dir / "lock", timeout=0)))
            held.execute("PRAGMA journal_mode = OFF")
            held.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise _in_use(rig, f"data directory {rig.data_dir}") from None
            raise BadInput(Problem(f"{rig.data_dir} cannot be written: {error}.", key="data_dir")) from None
        if sys.platform == "linux":
            # A copy of the rig file may name another data directory, and still the same valves.
            used = {getattr(point, "device", "") for point in rig.outputs.values()}
            modules = {f"{d.url}/{d.device_id}": name for name, d in rig.modbus.items() if name in used}
            for address, name in modules.items():
                try:
                    claim = stack.enter_context(socket.socket(socket.AF_UNIX))
                    claim.bind(f"\0gmdaq/{hashlib.sha256(address.encode()).hexdigest()}")
                except OSError:
                    raise _in_use(rig, f'Modbus device "{name}"') from None
        yield


def _in_use(rig: Rig, what: str) -> BadInput:
    return BadInput(f'Another gmdaq is already running on rig "{rig.name}": it holds the {what}. End that one first.')
