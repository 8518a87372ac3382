"""The Scale Manufacturers Association's serial protocol."""

import re

from gmdaq_drivers import dialect as d

_FRAME = re.compile(r"\n([ ZOUEIT])[ 0-9]([GNTgnt])([ M])[ -~]([ -~]{10})([ -~]{3})\r")
_ABOUT = re.compile(r"\n[A-Z][ A-Z0-9]{2}:[ -~]*\r")
_STATUS = {"O": d.OVERLOAD, "U": d.UNDERLOAD, "E": d.FAULT, "I": d.FAULT, "T": d.FAULT}


def parse(raw: str) -> d.Frame:
    match = _FRAME.fullmatch(raw)
    if match is None:
        otherwise = d.OTHER if _ABOUT.fullmatch(raw) else d.GARBLED
        return {"\n?\r": d.UNKNOWN, "\n!\r": d.REFUSED}.get(raw, otherwise)
    status, kind, motion, value, unit = match.groups()
    if status in _STATUS:  # it still carries a number
        return _STATUS[status]
    if kind in "Tt":
        return d.tare(value, unit)
    return d.weight(value, unit, stable=motion != "M")


DIALECT = d.Dialect(
    line="9600 8N1",
    framer=lambda: d.Lines(start="\n", end="\r"),
    parse=parse,
    read=d.Command(b"\nW\r", d.Says.READING),
    tare=d.Command(b"\nT\r", d.Says.READING, wait_s=3),  # both are answered with a weight
    zero=d.Command(b"\nZ\r", d.Says.READING, wait_s=3),
)
