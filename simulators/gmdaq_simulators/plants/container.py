"""A container on a scale."""

from collections.abc import Callable

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.timeline import Event, Ramp

FREEBOARD = 1.15  # the brim, as a multiple of the capacity that the rig file allows
CLOSE_G = 1e-7


class Container:
    def __init__(self, bench: Bench, name: str, scale: str, empty_g: float, capacity_ml: float) -> None:
        self.name = name
        self.scale = scale
        self.empty_g = empty_g
        self.capacity_ml = capacity_ml
        self.water_g = Ramp(bench.timeline)  # true mass
        self.spilled_g = Ramp(bench.timeline)
        self.drained_g = Ramp(bench.timeline)
        self.blocked_g = 0.0  # what a fouled drain holds back
        self.on_change: Callable[[], None] = lambda: None  # a rate above has changed
        self.load = bench.add_load("container", empty_g, scale)
        self._bench = bench
        self._rng = bench.stream(f"container {name}")
        self._film_g = 0.0
        self._flows_g_s = 0.0, 0.0
        self._next: Event | None = None
        self.wet()

    def wet(self) -> None:
        """Each draining leaves a different film of water."""
        self._film_g = self.capacity_ml * self._rng.uniform(0.0005, 0.002)

    def flow(self, in_g_s: float, drain_g_s: float) -> None:
        """`drain_g_s` is what the drain passes while there is water over it."""
        self._flows_g_s = in_g_s, drain_g_s
        self._settle(self.water_g.value)

    def _settle(self, water_g: float) -> None:
        bench = self._bench
        in_g_s, out_g_s = self._flows_g_s
        floor_g, brim_g = self._film_g + self.blocked_g, self.capacity_ml * FREEBOARD
        if water_g <= floor_g + CLOSE_G:
            out_g_s = min(out_g_s, in_g_s)
        spill_g_s = max(0.0, in_g_s - out_g_s) if water_g >= brim_g - CLOSE_G else 0.0
        if spill_g_s and not self.spilled_g.rate:
            bench.truth.spills.append((bench.timeline.now_s, self.name))
        rate_g_s = in_g_s - out_g_s - spill_g_s
        self.water_g.set(water_g, rate_g_s)
        self.spilled_g.set(self.spilled_g.value, spill_g_s)
        self.drained_g.set(self.drained_g.value, out_g_s)
        # Entrained air leaves the water as soon as it stands.
        shown = bench.air.weighs_g(1, bench.water.density_g_cm3() / (1 - bench.water.bubbles))
        self.load.set(self.empty_g + water_g * shown, rate_g_s * shown)
        if self._next:
            self._next.cancel()
        if rate_g_s:
            limit_g = brim_g if rate_g_s > 0 else floor_g
            self._next = bench.timeline.after((limit_g - water_g) / rate_g_s, lambda: self._settle(limit_g))
        self.on_change()
