"""The print formats of Ohaus balances and indicators, whose widths vary by model."""

import re

from gmdaq_drivers import dialect as d

# No model's value is under 9 wide, so a narrower one has lost its head, and perhaps its sign.
_VALUE = re.compile(r"([-+ .,0-9]{8,12}[0-9]) +([A-Za-z%]+) *(\??) *((?<=[ ?])[A-Za-z]+)? *(?:\d\d:\d\d:\d\d *)?\r\n")
_SERIAL = re.compile(r'(?:(?:SNR?|S/N)[.:]? *)?"?((?=[A-Z]*\d)[A-Z0-9]{6,})"?')
_SHAPES = [
    (re.compile(r"over ?load", re.IGNORECASE), d.OVERLOAD),
    (re.compile(r"under ?load", re.IGNORECASE), d.UNDERLOAD),
    (re.compile(r"Err(or)? *[.\d]+"), d.FAULT),
    (re.compile(r"OK!?"), d.DONE),
    (re.compile(r"ES"), d.UNKNOWN),
    (re.compile(r"[A-Z][ -~]*"), d.OTHER),  # a print's heading
]


def parse(raw: str) -> d.Frame:
    if match := _VALUE.fullmatch(raw):
        value, unit, moving, legend = match.groups()
        if legend in (None, "N", "NET", "G", "B"):
            return d.weight(value, unit, stable=not moving, gross=legend in ("G", "B"))
        return d.tare(value, unit) if legend in ("T", "PT") else d.OTHER
    line = raw.strip(" \r\n")
    if not raw.endswith("\r\n"):
        return d.GARBLED
    if match := _SERIAL.fullmatch(line):
        return d.Frame(d.Says.SERIAL, text=match[1])
    return next((frame for shape, frame in _SHAPES if shape.fullmatch(line)), d.GARBLED)


DIALECT = d.Dialect(
    line="9600 8N1",
    parse=parse,
    read=d.Command(b"IP\r\n", d.Says.READING),
    tare=d.unanswered(b"T\r\n"),
    zero=d.unanswered(b"Z\r\n"),
    read_serial=d.Command(b"PSN\r\n", d.Says.SERIAL),
    doubt_first=True,
)
