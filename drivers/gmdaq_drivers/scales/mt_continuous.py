"""Mettler Toledo's continuous output, long or short, with or without its checksum."""

import re

from gmdaq_drivers import dialect as d

_STX = "\x02"
_BODY = re.compile(r"\x02([ -?`-\x7f]{3})([ 0-9]{5}[0-9])(?:[ 0-9]{6})?\r")
_PIECE = re.compile(r"\x02?[^\x02\r]*\r?")
_NEGATIVE, _OUT_OF_RANGE, _MOTION, _KG, _NOT_ZEROED = 0x02, 0x04, 0x08, 0x10, 0x40
_PROOF = 3  # frames in a row with no byte between them


def _checksum(body: str) -> str:
    return chr(-sum(map(ord, body)) & 0x7F)


def parse(raw: str) -> d.Frame:
    match = _BODY.match(raw)
    if match is None or raw[match.end() :] not in ("", _checksum(match[0])):
        return d.GARBLED
    a, b, c = map(ord, match[1])
    if b & _OUT_OF_RANGE:
        return d.UNDERLOAD if b & _NEGATIVE else d.OVERLOAD
    if b & _NOT_ZEROED:
        return d.BUSY
    decimals = (a & 7) - 2
    value = match[2].lstrip().zfill(6)
    if decimals > 0:
        value = f"{value[:-decimals]}.{value[-decimals:]}"
    unit = {0: "kg" if b & _KG else "lb", 1: "g", 2: "t", 3: "oz"}.get(c & 7, "")
    frame = d.weight("-" * bool(b & _NEGATIVE) + value, unit, stable=not b & _MOTION)
    if decimals < 0 and frame.resolution_g:  # the field already holds its dummy zeros
        return frame._replace(resolution_g=frame.resolution_g * 10**-decimals)
    return frame


class Framer:
    """The checksum can be any byte, so it is taken by its place. It is required until proved absent."""

    def __init__(self) -> None:
        self.pending = ""
        self._has_checksum = False
        self._without = 0

    def feed(self, text: str) -> list[str]:
        text = self.pending + text
        frames = []
        while text and (match := _PIECE.match(text)):
            piece, following = match[0], text[match.end() : match.end() + 1]
            whole = _BODY.fullmatch(piece)
            if whole and self._without >= _PROOF and following in ("", _STX):
                frames.append(piece)
            elif not following:
                break
            elif not whole:
                self._without = 0
                frames += [piece[: d.LONGEST_FRAME]] * (piece != _STX)
            elif following != _STX:
                self._has_checksum |= following == _checksum(piece)
                self._without = 0
                piece += following
                frames.append(piece)
            elif self._has_checksum or following == _checksum(piece):
                frames.append(piece + following)  # the STX stays, as it may also start the next frame
            else:
                self._without += 1
            text = text[len(piece) :]
        self.pending = text[: d.LONGEST_FRAME]
        return frames


DIALECT = d.Dialect(
    line="9600 7E1",
    framer=Framer,
    parse=parse,
    tare=d.unanswered(b"T"),
    zero=d.unanswered(b"Z"),
)
