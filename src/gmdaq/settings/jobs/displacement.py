"""The job file for a displacement prover (API MPMS 4.9.4)."""

from pydantic import Field

from gmdaq.settings.job import BaseJob, Weights
from gmdaq.settings.table import (
    Elevation,
    Expansion,
    Flow,
    Length,
    Modulus,
    Percent,
    Table,
    Temperature,
    Volume,
)


class Prover(Table):
    serial_number: str
    nominal_volume_ml: Volume
    volume_tolerance_percent: Percent = 1.0
    standoff_ml: Volume = 250.0
    inside_diameter_mm: Length
    wall_thickness_mm: Length
    elasticity_kpa: Modulus
    cubical_expansion_per_c: Expansion | None = None
    area_expansion_per_c: Expansion | None = None
    linear_expansion_per_c: Expansion | None = None

    @property
    def external_detectors(self) -> bool:
        return self.linear_expansion_per_c is not None


class Job(BaseJob):
    elevation_mm: Elevation
    base_temperature_c: Temperature
    flow_rates_ml_s: list[Flow] = Field(default_factory=list)
    prover: Prover
    weights: Weights

    @property
    def serial_number(self) -> str:
        return self.prover.serial_number
