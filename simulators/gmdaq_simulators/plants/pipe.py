"""A pipe prover: a displacer between two launching chambers, and two detectors.

A place along the pipe is the base volume, in mL, swept from the chamber at A's end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.physics import Steel
from gmdaq_simulators.plants.manifold import Manifold
from gmdaq_simulators.timeline import Event, Ramp


@dataclass
class Detector:
    name: str
    from_ml: float
    to_ml: float
    covered: bool = False  # the displacer is under it
    contact: bool = False  # what its switch says
    changed_s: float = -1.0
    stuck: bool | None = None
    bounce_s: float = 0.0
    on_change: list[Callable[[bool], object]] = field(default_factory=list)


class Pipe:
    def __init__(
        self,
        bench: Bench,
        manifold: Manifold,
        steel: Steel,
        pressure_kpag: float,
        *,
        out_ml: float,
        back_ml: float,
        window_ml: float,
        prerun_ml: float,
    ) -> None:
        self.steel = steel
        self.pressure_kpag = pressure_kpag
        b_ml = prerun_ml + out_ml
        # Out runs between the detectors' near edges, and back between their far ones.
        self.detectors = {
            "a": Detector("a", prerun_ml, prerun_ml + window_ml),
            "b": Detector("b", b_ml, prerun_ml + window_ml + back_ml),
        }
        self.length_ml = self.detectors["b"].to_ml + prerun_ml
        self.place_ml = Ramp(bench.timeline)
        self.jammed = False
        self.slip_ml_s = 0.0  # passes the four-way valve's seal, and so moves no displacer
        self._bench = bench
        self._manifold = manifold
        self._speed_ml_s = 0.0
        self._next: Event | None = None
        manifold.source = self

    @property
    def heading(self) -> int:
        """1 is out and -1 is back. With no four-way valve, water only runs out."""
        four_way = self._manifold.valves.get("four_way")
        return 1 if four_way is None or four_way.open else -1

    @property
    def g_per_ml(self) -> float:
        """The mass of water in a millilitre of base volume."""
        water = self._bench.water
        swell = self.steel.swell(water.temperature_c, self.pressure_kpag)
        return swell * water.density_g_cm3(self.pressure_kpag)

    def draw(self, flow_ml_s: float) -> float:
        if self.jammed:
            flow_ml_s = min(flow_ml_s, self.slip_ml_s)
        self._speed_ml_s = self.heading * max(0.0, flow_ml_s - self.slip_ml_s)
        self.put(self.place_ml.value)
        return flow_ml_s * self.g_per_ml

    def is_past(self, detector: str) -> bool:
        """Whether the displacer is beyond a detector and clear of it, the way that the water runs."""
        window, place_ml = self.detectors[detector], self.place_ml.value
        return place_ml > window.to_ml if self.heading > 0 else place_ml < window.from_ml

    def put(self, place_ml: float) -> None:
        """Set the displacer down here, and let it go on to the next edge."""
        speed = self._speed_ml_s
        edges = [0.0, self.length_ml]
        for detector in self.detectors.values():
            edges += [detector.from_ml, detector.to_ml]
        ahead = [edge for edge in edges if (edge - place_ml) * speed > 0]
        if self._next:
            self._next.cancel()
        # With no edge ahead it is at rest, or in a chamber where the water flows past it.
        self.place_ml.set(place_ml, speed if ahead else 0.0)
        if ahead:
            edge_ml = min(ahead) if speed > 0 else max(ahead)
            self._next = self._bench.timeline.after((edge_ml - place_ml) / speed, lambda: self.put(edge_ml))
            place_ml = (place_ml + edge_ml) / 2
        for detector in self.detectors.values():
            on_edge = place_ml in (detector.from_ml, detector.to_ml)
            if not on_edge and (detector.from_ml < place_ml < detector.to_ml) != detector.covered:
                self._cross(detector)

    def _cross(self, detector: Detector) -> None:
        timeline = self._bench.timeline
        detector.covered = not detector.covered
        self._bench.truth.edges.append((timeline.now_s, detector.name, detector.covered))
        self.signal(detector)
        if detector.bounce_s:
            for step in range(1, 5):
                timeline.after(detector.bounce_s * step / 4, partial(self.signal, detector, step % 2 == 1))

    def signal(self, detector: Detector, rebound: bool = False) -> None:
        contact = detector.covered != rebound if detector.stuck is None else detector.stuck
        if contact != detector.contact:
            detector.contact, detector.changed_s = contact, self._bench.timeline.now_s
            if contact:
                self._manifold.detector_rose()
            for tell in detector.on_change:
                tell(contact)
