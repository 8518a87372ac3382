"""Faults of the parts that only some provers have: an interchange, or a tank."""

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.faults.kind import Kind, Onset, Undo, change
from gmdaq_simulators.plants.tank import NECK_RANGE, tank_of


def _has_interchange(bench: Bench) -> bool:
    return bench.manifold is not None and "interchange" in bench.manifold.valves


def _interchange_sticks(onset: Onset) -> Undo:
    manifold = onset.bench.manifold
    assert manifold is not None
    valve = manifold.valves[onset.pick(["interchange"])]
    return change(valve, "sticks", onset.rng.random() < 0.5, manifold.reckon)


def _tank_leaks(onset: Onset) -> Undo:
    tank, flow_ml_s = tank_of(onset.bench), onset.bench.truth.value / onset.bench.pass_s
    assert tank is not None
    return change(tank, "leak_ml_s", onset.size(5e-6 * flow_ml_s, 1e-2 * flow_ml_s, "mL/s"), tank.flow)


def _tank_off_nominal(onset: Onset) -> Undo:
    tank = tank_of(onset.bench)
    assert tank is not None
    tank.dry_ml *= 1 + onset.size(1.2 * 100 * NECK_RANGE, 2 * 100 * NECK_RANGE, "%") / 100 * onset.rng.choice([-1, 1])
    tank.tell_truth()
    return lambda: None


KINDS = [
    Kind("interchange-sticks", "The interchange sticks open or shut.", _has_interchange, _interchange_sticks, 0.7),
    Kind("tank-leak", "The tank's own outlet leaks.", tank_of, _tank_leaks, lasting=1),
    Kind(
        "tank-off-nominal",
        "The tank is further from nominal than its neck scales show.",
        tank_of,
        _tank_off_nominal,
        lasting=1,
        begins="at the start",
    ),
]
