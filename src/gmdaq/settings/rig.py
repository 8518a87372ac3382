"""The rig file: what is wired where."""

from datetime import date
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gmdaq.settings.console import Console
from gmdaq.settings.density_meter import DensityMeter
from gmdaq.settings.mqtt import Mqtt
from gmdaq.settings.reading import read_toml, validate
from gmdaq.settings.table import Duration, Flow, Mass, Table, Volume
from gmdaq.units import Kind

MANUAL = "manual"

SENSOR_KINDS = {
    "prover_temperature": Kind.TEMPERATURE,
    "prover_temperature_out": Kind.TEMPERATURE,
    "prover_temperature_back": Kind.TEMPERATURE,
    "detector_temperature": Kind.TEMPERATURE,
    "air_temperature": Kind.TEMPERATURE,
    "water_temperature": Kind.TEMPERATURE,
    "prover_pressure": Kind.PRESSURE,
    "barometer": Kind.ABSOLUTE_PRESSURE,
    "humidity": Kind.PERCENT,
    "conductivity": Kind.CONDUCTIVITY,
    "flow": Kind.FLOW,
}


class Trip(Table):
    mode: Literal["hardwired", "software", "diverter"] = "hardwired"
    arm: Any = None
    tripped: Any = None


class Valves(Table):
    four_way: Any = None
    bypass: Any = None
    approach: Any = None
    interchange: Any = None
    stroke_s: Duration = 0.5
    seal_test: bool = True


class FlowControl(Table):
    setpoint: Any = MANUAL
    slow_ml_s: Flow | None = None


class Scale(Table):
    driver: str
    port: str
    line: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial_number: str | None = None
    certified: date
    capacity_g: Mass
    readability_g: Mass
    settle_s: Duration = 3.0


class Container(Table):
    scale: str
    empty_g: Mass
    capacity_ml: Volume
    fill: Any
    finish: Any = None
    drain: Any


class Rig(Table):
    name: str
    data_dir: Path = Path("data")
    simulated: bool = False
    mqtt: Mqtt | None = None
    console: Console = Field(default_factory=Console)
    modbus: dict[str, Any] = Field(default_factory=dict)
    detectors: dict[str, Any] = Field(default_factory=dict)
    trip: Trip = Field(default_factory=Trip)
    valves: Valves = Field(default_factory=Valves)
    flow: FlowControl = Field(default_factory=FlowControl)
    sensors: dict[str, Any] = Field(default_factory=dict)
    density_meter: DensityMeter | None = None
    scales: dict[str, Scale] = Field(default_factory=dict)
    containers: dict[str, Container] = Field(default_factory=dict)

    @property
    def outputs(self) -> dict[str, Any]:
        """Every valve that the rig has, and the relay's `arm`: its point, or MANUAL."""
        named = {
            name: getattr(self.valves, name) for name in ("four_way", "bypass", "approach", "interchange")
        }
        named["arm"] = self.trip.arm
        for name, container in self.containers.items():
            named |= {f"{name}.{valve}": getattr(container, valve) for valve in ("fill", "finish", "drain")}
        return {name: point for name, point in named.items() if point is not None}

    @property
    def inputs(self) -> dict[str, Any]:
        """Detectors `a` and `b`, and the relay's `tripped`: its point, or MANUAL."""
        return self.detectors | ({"tripped": self.trip.tripped} if self.trip.tripped else {})

    def has_level(self, detector: str) -> bool:
        """False for a detector that is read through a counter or latch alone, or by the crew."""
        return bool(self.detectors[detector] != MANUAL)


def parse_rig(table: dict[str, Any], path: Path) -> Rig:
    """Relative paths start at the file."""
    rig = validate(Rig, table, str(path))
    return rig.model_copy(update={"data_dir": path.parent / rig.data_dir})


def load_rig(path: Path) -> Rig:
    return parse_rig(read_toml(path), path)
