"""The base of every table in a rig or job file, and the quantities that they hold."""

import re
from functools import partial
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from gmdaq.units import Kind, parse

_UNIT_SUFFIX = re.compile(r"_(ml_s|ml_kpa|g_cm3|us_cm|per_c|percent|kpag|kpa|ml|mm|us|g|s|c)$")


class Table(BaseModel):
    """An attribute's name ends in its unit. The file's key does not, because its value carries one."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        alias_generator=lambda name: _UNIT_SUFFIX.sub("", name),
    )


def written_as(kind: Kind) -> BeforeValidator:
    return BeforeValidator(partial(parse, kind=kind))


Mass = Annotated[float, written_as(Kind.MASS), Field(gt=0)]
SignedMass = Annotated[float, written_as(Kind.MASS)]
Volume = Annotated[float, written_as(Kind.VOLUME), Field(gt=0)]
Temperature = Annotated[float, written_as(Kind.TEMPERATURE)]
Pressure = Annotated[float, written_as(Kind.PRESSURE)]
Modulus = Annotated[float, written_as(Kind.MODULUS), Field(gt=0)]
Length = Annotated[float, written_as(Kind.LENGTH), Field(gt=0)]
Elevation = Annotated[float, written_as(Kind.LENGTH)]
Duration = Annotated[float, written_as(Kind.TIME), Field(ge=0)]
Flow = Annotated[float, written_as(Kind.FLOW), Field(gt=0)]
Density = Annotated[float, written_as(Kind.DENSITY), Field(gt=0)]
Expansion = Annotated[float, written_as(Kind.EXPANSION)]
Percent = Annotated[float, written_as(Kind.PERCENT), Field(ge=0)]
