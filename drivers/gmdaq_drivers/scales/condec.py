"""The Consolidated Controls stream of Rice Lake indicators."""

import re

from gmdaq_drivers import dialect as d

_FRAME = re.compile(r"\x02([-+ ^\]])([ -~]{7})([ A-Z])([GN])([ ZMOI])\r\n?")
_UNITS = {"L": "lb", "K": "kg", "G": "g", "O": "oz"}  # T does not say which ton


def parse(raw: str) -> d.Frame:
    match = _FRAME.fullmatch(raw)
    if match is None:
        return {"OK": d.DONE, "??": d.REFUSED}.get(raw.rstrip("\r\n"), d.GARBLED)
    polarity, value, unit, _, status = match.groups()
    if status == "O" or polarity in "^]":
        return d.UNDERLOAD if polarity in "-]" else d.OVERLOAD
    if status == "I":
        return d.FAULT
    return d.weight(polarity + value, _UNITS.get(unit, ""), stable=status != "M")


DIALECT = d.Dialect(
    line="9600 8N1",
    framer=lambda: d.Lines(start="\x02", end="\r"),
    parse=parse,
    tare=d.unanswered(b"KTARE\r"),
    zero=d.unanswered(b"KZERO\r"),
)
