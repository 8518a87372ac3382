"""Mettler Toledo's Standard Interface Command Set, and Kern's KCP."""

import re

from gmdaq.instruments import ScaleState
from gmdaq_drivers import dialect as d

# The value is 10 wide, and wider on some models. Narrower means that bytes were lost.
_VALUE = r"([ +\-.0-9]{9,11}[ .0-9]) ([!-~]{1,6}) {0,3}\r?\n"
_WEIGHT = re.compile(r"S ([SD]) " + _VALUE)
_TARE = re.compile(r"TA A " + _VALUE)
_SERIAL = re.compile(r'I4 A "([ !#-~]*)" *\r?\n\Z')  # a scale that powers up may send noise first
_FIXED = {
    "S +": d.OVERLOAD,
    "S -": d.UNDERLOAD,
    "S I": d.BUSY,
    "ES": d.UNKNOWN,
    "ET": d.REFUSED,
    "EL": d.REFUSED,
}
_SHAPES = [
    (re.compile(r"S [SD] +Error +\w+"), d.FAULT),
    (re.compile(r"(TI?|ZI?|TAC) [ASD]( .*)?|M\d+ A"), d.DONE),
    (re.compile(r"(TI?|ZI?|TAC?|I4) I"), d.Frame(d.Says.REFUSED, ScaleState.BUSY)),
    (re.compile(r"(TI?|ZI?|TAC?|I4|S) [-+L]"), d.REFUSED),
    (re.compile(r"[A-Z]\d+ [AB]( .*)?"), d.OTHER),
]


def parse(raw: str) -> d.Frame:
    if match := _WEIGHT.fullmatch(raw):
        return d.weight(match[2], match[3], stable=match[1] == "S")
    if match := _TARE.fullmatch(raw):
        return d.tare(match[1], match[2])
    if match := _SERIAL.search(raw):
        return d.Frame(d.Says.SERIAL, text=match[1].strip())
    line = raw.rstrip(" \r\n")
    return _FIXED.get(line) or next((frame for shape, frame in _SHAPES if shape.fullmatch(line)), d.GARBLED)


DIALECT = d.Dialect(
    line="9600 8N1",
    parse=parse,
    read=d.Command(b"SI\r\n", d.Says.READING),
    tare=d.Command(b"T\r\n", d.Says.DONE, wait_s=15),  # both wait for stability
    zero=d.Command(b"Z\r\n", d.Says.DONE, wait_s=15),
    read_tare=d.Command(b"TA\r\n", d.Says.TARE),
    read_serial=d.Command(b"I4\r\n", d.Says.SERIAL),
    announces_restart=True,
)
