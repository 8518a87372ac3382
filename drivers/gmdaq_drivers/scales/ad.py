"""The A&D standard format, and its variants on bench scales and indicators."""

import re

from gmdaq.instruments import ScaleState
from gmdaq_drivers import dialect as d

_HEAD = r"(?:@\d\d)?(ST|US|QT|PT|TR),(?:(?:OK|HI|LO|--),)?"
_BALANCE = re.compile(_HEAD + r"(?:(GS|NT|TR),)?([-+][ .,0-9]{7,8}[.0-9])([ A-Za-z%]{3}|kg|lb|oz)\r\n?")
_INDICATOR = re.compile(_HEAD + r"(GS|NT|TR),([-+][ .,0-9]{6,7}[.0-9])([ A-Za-z]{2})\r\n?")
_OUT_OF_RANGE = re.compile(r"(?:@\d\d)?OL,(?:[-A-Z]{2},)*(-?)[ -~]*\r\n?")
_SERIAL = re.compile(r"SN, *([!-~]+) *\r\n?")
_SHAPES = [
    (re.compile(r"\x06|[TZR]"), d.DONE),  # bench scales repeat the command
    (re.compile(r"EC,E02|I"), d.Frame(d.Says.REFUSED, ScaleState.BUSY)),
    (re.compile(r"EC,E01|\?"), d.UNKNOWN),
    (re.compile(r"EC,E\d\d"), d.REFUSED),
    (re.compile(r"(TN|ID),[ -~]*"), d.OTHER),
]


def parse(raw: str) -> d.Frame:
    if match := _BALANCE.fullmatch(raw) or _INDICATOR.fullmatch(raw):
        header, kind, value, unit = match.groups()
        if header in ("PT", "TR") or kind == "TR":
            return d.tare(value, unit)
        if header == "QT":
            return d.NO_MASS
        return d.weight(value, unit, stable=header == "ST", gross=kind == "GS")
    if match := _OUT_OF_RANGE.fullmatch(raw):
        return d.UNDERLOAD if match[1] else d.OVERLOAD
    if match := _SERIAL.fullmatch(raw):
        return d.Frame(d.Says.SERIAL, text=match[1])
    line = raw.rstrip("\r\n")
    return next((frame for shape, frame in _SHAPES if shape.fullmatch(line)), d.GARBLED)


DIALECT = d.Dialect(
    line="2400 7E1",
    framer=lambda: d.Lines(end="\r\x06"),
    parse=parse,
    read=d.Command(b"Q\r\n", d.Says.READING),
    tare=d.unanswered(b"T\r\n"),
    zero=d.unanswered(b"Z\r\n"),
    read_serial=d.Command(b"?SN\r\n", d.Says.SERIAL),
)
