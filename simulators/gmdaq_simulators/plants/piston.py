"""A small volume prover: a piston, two switches on a bar outside the tube, and a draw kit that they drive."""

import math
from dataclasses import replace
from functools import partial

from gmdaq_simulators.bench import Bench, Prompt
from gmdaq_simulators.plants.pipe import Pipe
from gmdaq_simulators.plants.pipe_prover import Prover, add_pipe_prover, one_way
from gmdaq_simulators.plants.unit import Unit
from gmdaq_simulators.sensors import add_sensor

AREA_EXPANSION_PER_C = 3.456e-5  # a stainless tube
BAR_EXPANSION_PER_C = 1.116e-5
KIT_DELAY_S = 0.02
KIT_UNLIKE_S = 1e-4  # the most by which switching the water in and out differ


class Piston(Pipe):
    """At either end its poppet opens and the water flows past, as it does past a sphere in its chamber."""

    bar_temperature_c = 20.0

    @property
    def g_per_ml(self) -> float:
        """The tube's `Steel` gives its area, and the bar the length between the switches."""
        stretch = math.exp(BAR_EXPANSION_PER_C * (self.bar_temperature_c - self.steel.base_temperature_c))
        return super().g_per_ml * stretch


def add_piston(bench: Bench, unit: Unit, prover: Prover, procedure: str) -> Piston:
    # There is no slow flow, and the kit's narrow valves keep the full pressure in the tube.
    unit = replace(unit, trip="diverter", slow_ml_s=unit.top_flow_ml_s)
    unit = replace(unit, valves=("four_way", "bypass"), container_valves=("fill", "drain"))
    steel = replace(prover.steel, cubical_expansion_per_c=AREA_EXPANSION_PER_C)
    piston = add_pipe_prover(bench, unit, replace(prover, steel=steel), Piston)
    assert isinstance(piston, Piston)
    one_way(bench, procedure, "ST-0205")
    del bench.rig["flow"]["slow"], bench.job["prover"]["cubical_expansion"]
    bench.job["prover"] |= {
        "side": "downstream",
        "area_expansion": f"{AREA_EXPANSION_PER_C:g} /degC",
        "linear_expansion": f"{BAR_EXPANSION_PER_C:g} /degC",
    }
    piston.bar_temperature_c = bench.air.temperature_c + bench.stream("bar").uniform(0, 3)
    add_sensor(bench, "detector_temperature", lambda: piston.bar_temperature_c, "degC")
    _add_draw_kit(bench, piston)
    bench.truth.allowance_ppm += 1e6 * KIT_UNLIKE_S * max(prover.flows_ml_s) / prover.nominal_ml
    return piston


def _add_draw_kit(bench: Bench, piston: Piston) -> None:
    """It believes the switches: the water is caught from A's signal to B's, and goes overboard otherwise."""
    manifold = bench.manifold
    assert manifold is not None
    manifold.diverted = True
    late_s = bench.stream("kit").uniform(-1, 1) * KIT_UNLIKE_S

    def divert(overboard: bool) -> None:
        manifold.diverted = overboard
        manifold.reckon()

    def on_signal(name: str, contact: bool) -> None:
        if contact == (piston.heading > 0):
            overboard = (name == "b") == contact
            bench.timeline.after(KIT_DELAY_S + overboard * late_s, partial(divert, overboard))

    for name, detector in piston.detectors.items():
        detector.on_change.append(partial(on_signal, name))

    async def pass_detector(prompt: Prompt) -> object:
        """In a draw the operator watches the kit, rather than waiting for the bypass to move the piston."""
        if not any(valve.coil for valve in manifold.valves.values() if valve.role == "fill"):
            return await elsewhere(prompt)
        name, moving_s = prompt["detail"]["detector"], bench.timeline.now_s
        while manifold.diverted != (name == "b") and bench.timeline.now_s < moving_s + 10:
            moving_s = bench.timeline.now_s if piston.place_ml.rate else moving_s
            await bench.pause(0.1)
        return manifold.diverted == (name == "b")

    elsewhere, bench.actions["pass_detector"] = bench.actions["pass_detector"], pass_detector
