"""What `gmdaq check` finds, and the likely cause of each failure. Nothing here writes to an output."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    key: str  # the instrument's place in the rig file
    where: str  # its port, url or point
    status: Literal["ok", "warning", "failed"]
    shows: str
    advice: str = ""
    change: str = ""  # the key, within the instrument's, that the advice is about
