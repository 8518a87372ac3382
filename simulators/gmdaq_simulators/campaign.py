"""Random bidirectional rigs for the fault campaign. A seed gives the same bench every time."""

import math
from random import Random

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.faults import add_random_faults
from gmdaq_simulators.physics import Air, Steel, Water
from gmdaq_simulators.plants.pipe_prover import Prover, add_pipe_prover
from gmdaq_simulators.plants.unit import Unit

DIVISIONS_G = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)


def random_bench(seed: int, faults: int | None = None) -> Bench:
    """A rig that can serve its job. Unless `faults` says how many, a quarter have none and the rest up to 3."""
    bench = Bench(seed)
    rng = bench.stream("rig")
    bench.air = Air(rng.uniform(5, 32), rng.uniform(10, 70), round(rng.uniform(0, 900)))
    bench.water = Water(rng.uniform(10, 28), round(_spread(rng, 2, 600)))
    usc = rng.random() < 0.3
    volume_ml = _round(_spread(rng, 8e3, 400e3))
    containers = rng.choice([1, 2, 2, 2, 3, 4])
    fills = rng.choice([1, 1, 2] if containers == 1 else [1, 2, 3, 3, 4, 5])
    stroke_s = rng.choice([0.05, 0.1, 0.2, 0.3, 0.5])
    settle_s = rng.choice([0.5, 1, 1, 2])
    # Long enough that the fixed waits in a pass do not hide the change of flow rate.
    slower_s = rng.uniform(1, 1.4) * (22 + 60 * stroke_s + fills * (settle_s + 2) * (3 if containers == 1 else 1))
    if rng.random() < 0.03:
        slower_s *= 4
    flows_ml_s = _round(volume_ml / slower_s), _round(volume_ml / slower_s * rng.uniform(2.4, 3))
    slow_ml_s = _round(volume_ml * _spread(rng, 0.7e-3, 1.5e-3))
    fill_g, empty_g = volume_ml / fills, _round(volume_ml / fills * rng.uniform(0.1, 0.3))
    # One in six: a software trip polls without pause, so its seeds are by far the slowest.
    trip = "software" if rng.randrange(4) == 3 and seed % 3 != 1 else "hardwired"
    unit = Unit(
        containers=containers,
        capacity_ml=_round(fill_g * rng.uniform(1.12, 1.2)),
        empty_g=empty_g,
        scale_capacity_g=_round((empty_g + fill_g) * rng.uniform(1.6, 2.5)),
        readability_g=rng.choice([step for step in DIVISIONS_G if step <= fill_g / 55_000][-3:]),
        settle_s=settle_s,
        stroke_s=stroke_s,
        slow_ml_s=slow_ml_s,
        drain_ml_s=fill_g / rng.uniform(1.5, 4),
        top_flow_ml_s=_round(1.5 * flows_ml_s[1]),
        # A software trip's doubt is up to four requests, and has to stay under 25 ppm.
        latency_s=rng.uniform(4e-6, 4.8e-6) * volume_ml / slow_ml_s if trip == "software" else rng.uniform(0.002, 0.01),
        trip=trip,
        watchdog_s=rng.choice([None, 2, 5]),
        counters=rng.random() < 0.3 and trip == "hardwired",
    )
    diameter_mm = rng.choice([102.3, 154.1, 202.7, 303.2])
    prover = Prover(
        nominal_ml=volume_ml,
        tolerance_percent=rng.choice([0.2, 0.3, 0.5]),
        standoff_ml=_round(slow_ml_s * rng.uniform(2, 4)),
        flows_ml_s=flows_ml_s,
        window_s=rng.uniform(0.12, 0.4),
        prerun=rng.uniform(0.08, 0.2),
        pressure_kpag=round(rng.uniform(120, 450)),
        steel=Steel(diameter_mm, round(diameter_mm / 25, 2), base_temperature_c=140 / 9 if usc else 15),
        density_meter=rng.random() < 0.5,
    )
    add_pipe_prover(bench, unit, prover)
    if usc:
        bench.job |= {"units": "USC", "base_temperature": "60 degF"}
    add_random_faults(bench, rng.choice([0, 0, 1, 1, 1, 1, 2, 3]) if faults is None else faults)
    return bench


def _spread(rng: Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def _round(value: float) -> float:
    return float(f"{value:.3g}")
