"""The rig file's [modbus.NAME] tables."""

import re
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from gmdaq.settings.analog import Number
from gmdaq.settings.points import AnyPoint, Holding, Writable
from gmdaq.settings.table import Duration, Table

Word = Annotated[int, Field(ge=0, le=0xFFFF)]


class Url(NamedTuple):
    scheme: Literal["tcp", "rtu+tcp", "rtu"]
    host: str  # for rtu, the serial port
    port: int = 0

    def __str__(self) -> str:
        if self.scheme == "rtu":
            return f"rtu://{self.host}"
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def parse_url(text: object) -> Url:
    scheme, _, rest = str(text).strip().partition("://")
    scheme = scheme.lower()
    if scheme == "rtu" and rest and "://" not in rest and rest.isprintable():
        return Url("rtu", rest)
    if scheme in ("tcp", "rtu+tcp"):
        try:
            parts = urlsplit(f"//{rest}")
            if parts.hostname and parts.port != 0 and parts.path in ("", "/") and not parts.username:
                parts.hostname.encode("idna")
                return Url("tcp" if scheme == "tcp" else "rtu+tcp", parts.hostname, parts.port or 502)
        except ValueError:
            pass
    raise ValueError(
        f'"{text}" is no Modbus address. Write "tcp://HOST:502", "rtu+tcp://HOST:PORT" or "rtu:///dev/ttyUSB2".'
    )


class Watchdog(Table):
    """The module drops its outputs when it has not been fed for `timeout`."""

    timeout_s: Duration = Field(default=3.0, gt=0)
    feed: Writable | None = None  # written with a changing value; without it, any request feeds
    timer: Holding | None = None  # takes the time-out; without it, that is set in the module
    timer_step_s: Duration = Field(default=0.1, gt=0)
    state: AnyPoint | None = None
    expired: Word = 1
    stopped: Word | None = None  # the state at power-up
    clear: Writable | None = None
    clear_with: Word = 1

    @property
    def timer_steps(self) -> int:
        return round(self.timeout_s / self.timer_step_s)

    @model_validator(mode="after")
    def _fits_the_timer(self) -> Self:
        if self.timer and not 1 <= self.timer_steps <= 0xFFFF:
            raise ValueError("has a timeout that is not 1 to 65535 times its timer_step.")
        return self


class Device(Table):
    url: Annotated[Url, PlainValidator(parse_url), PlainSerializer(str)]
    device_id: int = Field(default=1, ge=0, le=255)
    profile: str | None = None
    timeout_s: Duration = Field(default=1.0, gt=0, le=30)
    line: str = "9600 8N1"
    echo: bool = False  # the RS-485 adapter hands back what is sent
    gap_s: Duration | None = Field(default=None, le=1)  # silence before each request
    max_registers: int = Field(default=32, ge=2, le=125)
    one_connection: bool = False  # never open a second one for a software trip
    uptime: Number | None = None
    watchdog: Watchdog | None = None

    @field_validator("line")
    @classmethod
    def _is_a_line_setting(cls, line: str) -> str:
        if not (match := re.fullmatch(r"\s*([1-9][0-9]{2,6})[\s,]+(8[NEO][12])\s*", line.upper())):
            raise ValueError(f'"{line}" is no line setting for Modbus RTU. Write it like "19200 8E1".')
        return f"{match[1]} {match[2]}"

    @model_validator(mode="after")
    def _is_no_broadcast(self) -> Self:
        if self.url.scheme != "tcp" and self.device_id == 0:
            raise ValueError("has device_id 0, which on RTU is a broadcast that nothing answers.")
        return self
