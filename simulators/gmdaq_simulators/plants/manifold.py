"""The calibration unit's valves, its latching relay, and where the water goes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.plants.container import Container
from gmdaq_simulators.timeline import Event


class Source(Protocol):
    """The prover, as the manifold feels it."""

    @property
    def pressure_kpag(self) -> float:
        """While no more than the slow flow runs."""

    def draw(self, flow_ml_s: float) -> float:
        """The valves would pass this much from now on. Returns the true mass flow, in g/s, that comes."""


@dataclass
class Valve:
    name: str
    opening_s: float
    closing_s: float
    coil: bool = False
    driven: bool = False  # the coil, unless the relay has cut it
    position: bool = False  # where a sound valve would be
    sticks: bool | None = None  # open or shut, once it gets there
    leak_ml_s: float = 0.0
    open: bool = False
    moving: Event | None = None

    @property
    def role(self) -> str:
        return self.name.rpartition(".")[2]


class Manifold:
    """Valves have the names that the service uses: `bypass`, `left.fill` and so on."""

    def __init__(self, bench: Bench, slow_ml_s: float, drain_ml_s: float) -> None:
        self.slow_ml_s = slow_ml_s
        self.drain_ml_s = drain_ml_s
        self.main_ml_s = 0.0
        self.flow_ml_s = 0.0  # what is flowing now
        self.pumping = True
        self.diverted = False  # a draw kit sends to the reservoir what would go to a container
        self.armed = self.tripped = self.tripped_at_main_flow = False
        self.valves: dict[str, Valve] = {}
        self.containers: dict[str, Container] = {}
        self.source: Source | None = None
        self.starved = False  # a valve is open and nothing comes
        self.on_open: list[Callable[[str], None]] = []
        self._bench = bench
        bench.manifold = self

    def add_valve(self, name: str, opening_s: float, closing_s: float) -> Valve:
        self.valves[name] = Valve(name, opening_s, closing_s)
        self._bench.truth.closing_delays_s[name] = closing_s
        return self.valves[name]

    def switch(self, name: str, on: bool) -> None:
        """Energise a valve's coil or the relay's `arm`, or turn it by hand."""
        if on == (self.armed if name == "arm" else self.valves[name].coil):
            return
        self._bench.truth.coils.append((self._bench.timeline.now_s, name, on))
        if name == "arm":
            self.armed, self.tripped = on, False
        else:
            self.valves[name].coil = on
        self._drive()

    def detector_rose(self) -> None:
        if self.armed and not self.tripped:
            self.tripped_at_main_flow = self.at_main_flow
            self.tripped = True
            self._drive()

    def set_flow(self, main_ml_s: float) -> None:
        self.main_ml_s = main_ml_s
        self.reckon()

    def _drive(self) -> None:
        for valve in self.valves.values():
            driven = valve.coil and not (self.tripped and valve.role in ("approach", "finish"))
            if driven != valve.driven:
                self._start_moving(valve, driven)

    def _start_moving(self, valve: Valve, driven: bool) -> None:
        def arrive() -> None:
            valve.position = driven
            if driven and valve.role == "drain":
                self.containers[valve.name.rpartition(".")[0]].wet()
            self.reckon()

        valve.driven = driven
        if valve.moving:
            valve.moving.cancel()
        valve.moving = self._bench.timeline.after(valve.opening_s if driven else valve.closing_s, arrive)

    def reckon(self) -> None:
        """Work out every flow afresh. Whatever changes a valve, the pump or the water calls this."""
        bench = self._bench
        for valve in self.valves.values():
            is_open = valve.open if valve.sticks == valve.open else valve.position
            if is_open != valve.open:
                valve.open = is_open
                bench.truth.valves.append((bench.timeline.now_s, valve.name, is_open))
                for tell in self.on_open if is_open else ():
                    tell(valve.name)
        # The flow control is upstream of the manifold, so main valves that are open together share its flow.
        sharing = sum(valve.open and valve.role in ("bypass", "fill") for valve in self.valves.values())
        main_ml_s = self.main_ml_s / max(sharing, 1)
        open_ml_s = {
            "bypass": main_ml_s,
            "fill": main_ml_s,
            "approach": self.slow_ml_s,
            "finish": self.slow_ml_s,
        }
        outlets_ml_s = {
            name: open_ml_s[valve.role] if valve.open else valve.leak_ml_s
            for name, valve in self.valves.items()
            if valve.role in open_ml_s
        }
        wanted_ml_s = sum(outlets_ml_s.values())
        flow_g_s = self.source.draw(wanted_ml_s if self.pumping else 0.0) if self.source else 0.0
        self.flow_ml_s = wanted_ml_s if flow_g_s else 0.0
        self.starved = bool(wanted_ml_s) and not flow_g_s
        g_per_ml = flow_g_s / wanted_ml_s if flow_g_s and not self.diverted else 0.0
        for name, container in self.containers.items():
            in_ml_s = outlets_ml_s.get(f"{name}.fill", 0.0) + outlets_ml_s.get(f"{name}.finish", 0.0)
            drain = self.valves[f"{name}.drain"]
            container.flow(in_ml_s * g_per_ml, self.drain_ml_s if drain.open else drain.leak_ml_s)

    @property
    def at_main_flow(self) -> bool:
        return any(valve.open and valve.role in ("bypass", "fill") for valve in self.valves.values())

    @property
    def pressure_kpag(self) -> float:
        """Downstream of the displacer. Main flow takes some of it away in the pipework."""
        if self.source is None or self.starved or not self.pumping:
            return 0.0
        return self.source.pressure_kpag * (0.8 if self.flow_ml_s > 4 * self.slow_ml_s else 1.0)
