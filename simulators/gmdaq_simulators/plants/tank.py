"""An open tank prover with a scale on each neck, and a film of water that runs down its wall."""

import math
from dataclasses import dataclass, replace

from gmdaq_simulators.bench import Bench, Prompt
from gmdaq_simulators.plants.laboratory import deed
from gmdaq_simulators.plants.pipe_prover import allowance_ppm, weight_set
from gmdaq_simulators.plants.unit import Unit, add_unit, flow_text, volume_text
from gmdaq_simulators.sensors import add_prover_sensors
from gmdaq_simulators.timeline import Event, Ramp

DRAIN_S = 30.0
NECK_RANGE = 0.005  # of the volume, on either side of a mark
READ_TO = 1e-5  # of the volume
EXPANSION_PER_C = 4.77e-5  # stainless steel
BASE_C = 15.0
_SUMP = 0.03  # the share of the volume that lies under the lower zero


@dataclass(frozen=True)
class Design:
    nominal_ml: float = 100_000
    flow_ml_s: float = 1250
    off_nominal: float = 0.002  # at the most


class Tank:
    """Volumes are at the base temperature, and counted from the zero of the lower neck."""

    def __init__(self, bench: Bench, design: Design) -> None:
        self._bench, self._nominal_ml = bench, design.nominal_ml
        self._rng = bench.stream("tank")
        self.dry_ml = design.nominal_ml * (1 + self._rng.uniform(-1, 1) * design.off_nominal) + self._film_ml(DRAIN_S)
        self.water_g = Ramp(bench.timeline)  # the film included
        self.leak_ml_s = 0.0  # through its own outlet
        self.to_adjust_after: int | None = None  # the run after which the operator sets the upper scale to nominal
        self.pressure_kpag = 0.0
        self._flow_g_s = self._stopped_s = self._read_ml = self._moved_ml = 0.0
        self._running_dry: Event | None = None
        self.tell_truth()
        bench.gauges |= {"upper_neck": self._read_upper, "lower_neck": self._read_lower}
        bench.gauges["scale_moved"] = lambda: self._text(self._moved_ml)
        bench.actions |= {
            "fill_tank": deed(bench, 8, lambda prompt: self._bring_to(self.dry_ml)),
            "empty_tank": deed(bench, 8, lambda prompt: self._bring_to(self._film_ml(DRAIN_S))),
            "neck": self._find_level,
            "level_holds": self._level_holds,
            "tank_scale": self._adjust,
        }

    def tell_truth(self) -> None:
        """What it delivers, or takes in, between its marks after the proper drain."""
        self._bench.truth.value = self._bench.truth.volumes_ml["out"] = self.dry_ml - self._film_ml(DRAIN_S)

    @property
    def g_per_ml(self) -> float:
        water = self._bench.water
        return water.density_g_cm3() * math.exp(EXPANSION_PER_C * (water.temperature_c - BASE_C))

    def draw(self, flow_ml_s: float) -> float:
        """As the manifold's source, when the tank is emptied into the containers."""
        flow_g_s = flow_ml_s * self.g_per_ml if self._spare_g > 1e-6 else 0.0
        if -self._flow_g_s > 1e-3 * self._nominal_ml / 60 > flow_g_s:
            self._stopped_s = self._bench.timeline.now_s
        self.flow(-flow_g_s)
        return flow_g_s

    def flow(self, in_g_s: float | None = None) -> None:
        self._flow_g_s = self._flow_g_s if in_g_s is None else in_g_s
        rate_g_s = self._flow_g_s - (self.leak_ml_s if self._spare_g > 1e-6 else 0.0)
        self.water_g.set(self.water_g.value, rate_g_s)
        if self._running_dry:
            self._running_dry.cancel()
        if rate_g_s < 0 and self._bench.manifold:
            self._running_dry = self._bench.timeline.after(self._spare_g / -rate_g_s, self._bench.manifold.reckon)

    @property
    def _spare_g(self) -> float:
        return self.water_g.value + _SUMP * self._nominal_ml

    def _film_ml(self, drained_s: float) -> float:
        return self._nominal_ml * (1.5e-4 + 6e-4 * math.exp(-drained_s / 8))

    @property
    def _upper_ml(self) -> float:
        return self.water_g.value / self.g_per_ml - self.dry_ml

    @property
    def _lower_ml(self) -> float:
        return self.water_g.value / self.g_per_ml - self._film_ml(self._bench.timeline.now_s - self._stopped_s)

    def _text(self, reading_ml: float) -> str:
        step_ml = READ_TO * self._nominal_ml
        return f"{round(reading_ml / step_ml) * step_ml:.6g} mL"

    def _read_upper(self) -> str:
        self._read_ml = self._upper_ml
        return self._text(self._read_ml)

    def _read_lower(self) -> str:
        self._read_ml = self._lower_ml
        return self._text(self._read_ml)

    def _bring_to(self, volume_ml: float) -> None:
        self.water_g.set((volume_ml + self._rng.uniform(-0.4, 0.4) * NECK_RANGE * self._nominal_ml) * self.g_per_ml)
        self._stopped_s = self._bench.timeline.now_s
        assert self._bench.manifold is not None
        self._bench.manifold.reckon()

    async def _find_level(self, prompt: Prompt) -> object:
        await self._bench.pause(2)
        level_ml = self._upper_ml if "upper" in prompt["text"] else self._lower_ml
        on_scale, above, below = prompt["options"]
        return on_scale if abs(level_ml) <= NECK_RANGE * self._nominal_ml else above if level_ml > 0 else below

    async def _level_holds(self, prompt: Prompt) -> bool:
        await self._bench.pause(1.5)
        if prompt["detail"]["neck"] == "lower":
            return self._read_ml - self._lower_ml <= READ_TO * self._nominal_ml
        return abs(self._upper_ml - self._read_ml) <= READ_TO * self._nominal_ml

    async def _adjust(self, prompt: Prompt) -> object:
        await self._bench.pause(2)
        stays, moved = prompt["options"]
        if f"since run {self.to_adjust_after}?" not in prompt["text"]:
            return stays
        if not self._moved_ml:
            self._moved_ml = round(self._nominal_ml - self._bench.truth.value)
            self.dry_ml += self._moved_ml
            self.tell_truth()
        return moved


class _Reservoir:
    pressure_kpag = 0.0

    def __init__(self, bench: Bench, tank: Tank) -> None:
        self._bench, self.tank = bench, tank

    def draw(self, flow_ml_s: float) -> float:
        return flow_ml_s * self._bench.water.density_g_cm3()


def tank_of(bench: Bench) -> Tank | None:
    source = bench.manifold.source if bench.manifold else None
    return source.tank if isinstance(source, _Reservoir) else source if isinstance(source, Tank) else None


def add_tank(bench: Bench, unit: Unit, design: Design, procedure: str) -> Tank:
    """For `tank-fill` the containers are filled from the reservoir, and drain into the tank."""
    manifold = add_unit(bench, replace(unit, valves=(), trip="software"))
    tank = Tank(bench, design)
    manifold.source = tank if procedure == "tank-draw" else _Reservoir(bench, tank)
    containers = manifold.containers.values()
    for container in containers if procedure == "tank-fill" else ():
        container.on_change = lambda: tank.flow(sum(each.drained_g.rate for each in containers))
    add_prover_sensors(bench, lambda: 0.0, perfect=unit.perfect)
    del bench.rig["trip"], bench.rig["sensors"]["prover_pressure"]
    bench.job |= {
        "procedure": procedure,
        "elevation": f"{bench.air.elevation_m:g} m",
        "base_temperature": f"{BASE_C:g} degC",
        "flow_rates": [flow_text(design.flow_ml_s)],
        "max_runs": 8,
        "prover": {
            "serial_number": "TK-0299",
            "nominal_volume": volume_text(design.nominal_ml),
            "neck_range": f"{100 * NECK_RANGE:g} %",
            "drain_time": f"{DRAIN_S:g} s",
            "cubical_expansion": f"{EXPANSION_PER_C:g} /degC",
        },
    }
    fills = -(-design.nominal_ml // unit.capacity_ml)
    bench.add_weights(weight_set(bench, unit.empty_g + design.nominal_ml / fills))
    bench.pass_s = design.nominal_ml / design.flow_ml_s
    # Each neck is read to half a step, and the operator reads the lower one a second or two late.
    bench.truth.allowance_ppm = allowance_ppm(bench, 0) + 1e6 * READ_TO + 4
    return tank
