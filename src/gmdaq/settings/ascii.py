"""A sensor that answers one request with one line of text, described in the rig file alone."""

import re
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gmdaq.settings.analog import Corrections
from gmdaq.settings.table import Duration, Table
from gmdaq.units import unit_name

_NUMBER = r"(?P<value>[-+]?\s*(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,2})?)"
_UNIT = r"(?P<unit>[^\s0-9.,][^\s,;]*)"
_FIELDS = {"{value}": _NUMBER, "{unit}": _UNIT, "{skip}": r"[^\s,;]+"}


class AsciiSensor(Table):
    """Validated with the context {"kind": Kind}."""

    port: str
    line: str = "9600 8N1"
    request: str = ""  # empty for an instrument that sends unasked
    reply: str = "{value} {unit}"
    unit: str | None = None  # for a reply that holds none
    setup: list[str] = Field(default_factory=list)  # sent whenever the port opens
    terminator: str = "\r\n"
    timeout_s: Duration = Field(default=1.0, gt=0)
    corrections: Corrections = ()

    @field_validator("unit")
    @classmethod
    def _is_of_its_kind(cls, unit: str, info: ValidationInfo) -> str:
        assert info.context is not None
        return unit_name(unit, info.context["kind"])

    @field_validator("reply")
    @classmethod
    def _holds_one_value(cls, reply: str) -> str:
        unknown = set(re.findall(r"\{[^}]*\}", reply)) - set(_FIELDS)
        if unknown or reply.count("{value}") != 1 or reply.count("{unit}") > 1:
            raise ValueError('needs {value} once, and may have {unit} and {skip}. Write it like "t: {value} {unit}".')
        return reply

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        if ("{unit}" in self.reply) == (self.unit is not None):
            raise ValueError("give the unit once: either as {unit} in `reply`, or as the key `unit`.")
        if not all(text.isascii() for text in (self.request, self.terminator, *self.setup)):
            raise ValueError("`request`, `setup` and `terminator` may hold only ASCII characters.")
        return self

    @property
    def pattern(self) -> re.Pattern[str]:
        """What a whole line must match. Blanks in `reply` stand for any number of them, or none."""
        parts = re.findall(r"\{\w+\}|\S", self.reply)
        return re.compile(r"\s*".join(["", *(_FIELDS.get(part, re.escape(part)) for part in parts), ""]))
