"""What every job file has, and how one is loaded."""

from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gmdaq.catalog import PROCEDURES
from gmdaq.errors import BadInput, Problem
from gmdaq.settings.reading import read_toml, validate
from gmdaq.settings.table import Density, Mass, SignedMass, Table, Volume
from gmdaq.units import System


class Piece(Table):
    serial_number: str
    nominal_g: Mass
    correction_g: SignedMass = 0.0
    certified: date
    weight_class: str | None = Field(default=None, alias="class")

    @property
    def mass_g(self) -> float:
        return self.nominal_g + self.correction_g


class Weights(Table):
    density_g_cm3: Density
    reference_density_g_cm3: Density = 8.0
    pieces: list[Piece] = Field(default_factory=list)


class BaseJob(Table):
    number: str
    customer: str = ""
    location: str = ""
    technician: str = ""
    witnesses: list[str] = Field(default_factory=list)
    procedure: str
    units: System = "SI"
    max_runs: int = Field(default=10, ge=1)
    condition: Literal["as found", "as left"] | None = None
    previous_volume_ml: Volume | None = None

    @property
    def serial_number(self) -> str:
        """Of the thing being calibrated. Each family says where its job file has it."""
        return ""


def parse_job(table: dict[str, Any], source: str) -> BaseJob:
    procedure = table.get("procedure")
    if not isinstance(procedure, str) or procedure not in PROCEDURES:
        raise BadInput(Problem(f"must be one of: {', '.join(PROCEDURES)}.", source, "procedure"))
    model: type[BaseJob] = import_module(f"gmdaq.settings.jobs.{PROCEDURES[procedure].family}").Job
    return validate(model, table, source)


def load_job(path: Path) -> BaseJob:
    return parse_job(read_toml(path), str(path))
