"""The rig file's [density_meter] table."""

from typing import Any, Literal

from gmdaq.settings.table import Duration, Table


class Certificate(Table):
    units: Literal["SI-bar", "SI-kPa", "USC"]
    k0: float
    k1: float
    k2: float
    k18: float = 0
    k19: float = 0
    k20a: float = 0
    k20b: float = 0
    k21a: float = 0
    k21b: float = 0


class DensityMeter(Table):
    serial_number: str | None = None
    period: Any = None
    frequency: Any = None
    density: Any = None
    factored: bool = False  # `density` already has the factor in it
    temperature: Any = None
    pressure: Any = None
    factor: float = 1.0
    average_s: Duration = 900.0
    certificate: Certificate | None = None
