"""Where a signal is on a Modbus device, and the tables that describe switches."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from gmdaq.settings.table import Duration, Table

MANUAL = "manual"

BITS = ("coil", "discrete")
REGISTERS = ("input", "holding")


class Point(NamedTuple):
    device: str
    table: str
    address: int

    def __str__(self) -> str:
        return f"{self.device}.{self.table}.{self.address}"


def parse_point(text: object, tables: tuple[str, ...] = BITS + REGISTERS) -> Point:
    parts = text.strip().split(".") if isinstance(text, str) else []
    if len(parts) != 3 or not parts[0] or not (parts[2].isascii() and parts[2].isdigit()):
        raise ValueError(f'"{text}" is not DEVICE.TABLE.ADDRESS. Write it like "io.{tables[0]}.0".')
    device, table, address = parts
    if table.lower() not in tables:
        raise ValueError(f'"{text}" names the table "{table}". Here it must be {" or ".join(tables)}.')
    if len(address) > 9 or int(address) > 0xFFFF:
        raise ValueError(f'"{text}" is past 65535. Give the zero-based address on the wire.')
    return Point(device, table.lower(), int(address))


def is_manual(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == MANUAL


def or_manual(parse: Callable[[Any], object]) -> PlainValidator:
    return PlainValidator(lambda value: MANUAL if is_manual(value) else parse(value))


def point_in(*tables: str) -> PlainValidator:
    return PlainValidator(partial(parse_point, tables=tables))


_AS_TEXT = PlainSerializer(str)

AnyPoint = Annotated[Point, point_in(*BITS, *REGISTERS), _AS_TEXT]
Coil = Annotated[Point, point_in("coil"), _AS_TEXT]
Bit = Annotated[Point, point_in("discrete", "coil"), _AS_TEXT]
Register = Annotated[Point, point_in(*REGISTERS), _AS_TEXT]
Holding = Annotated[Point, point_in("holding"), _AS_TEXT]
Writable = Annotated[Point, point_in("holding", "coil"), _AS_TEXT]
Valve = Annotated[Point | str, or_manual(partial(parse_point, tables=("coil",))), _AS_TEXT]


class Switch(Table):
    """A detector, a relay's contact or a position switch."""

    point: Bit | None = None
    normally_closed: bool = False
    counter: Register | None = None  # its low word: a change is a pulse
    start: Coil | None = None  # turned on to make the counter run
    latch: Coil | None = None  # set by a pulse, and cleared by writing 0

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not (self.point or self.counter or self.latch):
            raise ValueError("needs a point, a counter or a latch.")
        if self.counter and self.latch:
            raise ValueError("has both a counter and a latch. Keep one.")
        if self.start and not self.counter:
            raise ValueError("has start, which runs a counter, but no counter.")
        if len({point.device for point in (*self.points, self.start) if point}) > 1:
            raise ValueError("has points on more than one device.")
        return self

    @property
    def points(self) -> list[Point]:
        """Those that are polled. The level comes last, so that it is never older than the pulse."""
        return [point for point in (self.counter, self.latch, self.point) if point]

    def __str__(self) -> str:
        return str(self.point or self.counter or self.latch)


def _switch(value: object) -> Switch:
    if isinstance(value, dict):
        return Switch.model_validate(value)
    return Switch.model_construct(point=parse_point(value, ("discrete", "coil")))


Input = Annotated[Switch | str, or_manual(_switch)]


def _level(value: object) -> Switch:
    switch = _switch(value)
    if switch.counter or switch.latch:
        raise ValueError("is read by its level, so it takes no counter or latch.")
    return switch


Contact = Annotated[Switch, BeforeValidator(_level)]


class FourWay(Table):
    """A four-way valve with more to it than one coil."""

    out: Coil
    back: Coil | None = None
    at_out: Contact | None = None
    at_back: Contact | None = None
    travel_s: Duration = Field(default=30.0, gt=0)  # the longest wait for a position switch

    def __str__(self) -> str:
        return str(self.out)


def _four_way(value: object) -> FourWay | Point:
    return FourWay.model_validate(value) if isinstance(value, dict) else parse_point(value, ("coil",))


FourWayValve = Annotated[FourWay | Point | str, or_manual(_four_way)]
