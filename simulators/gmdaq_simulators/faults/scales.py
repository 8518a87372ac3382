"""Faults of a scale, and of its cable."""

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.faults.kind import Kind, Onset, Undo, change
from gmdaq_simulators.scale import Scale


def _has_scale(bench: Bench) -> bool:
    return bool(bench.scales)


def _scale(onset: Onset) -> Scale:
    bench = onset.bench
    in_use = [bench.manifold.containers[onset.filling].scale] if bench.manifold and onset.filling else []
    return bench.scales[onset.pick(in_use or list(bench.scales))]


def _wind(onset: Onset) -> Undo:
    balance = _scale(onset).balance
    return change(balance, "wind_g", onset.size(balance.readability_g, 100 * balance.readability_g, "g"))


def _silent(onset: Onset) -> Undo:
    scale = _scale(onset)
    scale.silent = True
    return lambda: setattr(scale, "silent", False)


def _noise(onset: Onset) -> Undo:
    return change(_scale(onset), "garbled", onset.size(0.02, 0.6, "of frames"))


def _split(onset: Onset) -> Undo:
    return change(_scale(onset), "split_s", onset.size(0.002, 0.04, "s"))


def _unplugged(onset: Onset) -> Undo:
    scale = _scale(onset)
    scale.plug(False)
    return lambda: scale.plug(True)


def _unit(onset: Onset) -> Undo:
    scale = _scale(onset)
    unit = scale.balance.unit
    scale.balance.set_unit("kg" if unit == "lb" else "lb")
    return lambda: scale.balance.set_unit(unit)


def _overload(onset: Onset) -> Undo:
    balance = _scale(onset).balance
    weight_g = onset.size(1.05 * balance.capacity_g, 1.5 * balance.capacity_g, "g")
    balance.lean(weight_g)
    return lambda: balance.lean(-weight_g)


def _restart(onset: Onset) -> Undo:
    scale = _scale(onset)
    scale.silent = True

    def come_back() -> None:
        scale.silent = False
        scale.restart()

    return come_back


def _wrong_serial(onset: Onset) -> Undo:
    scale = _scale(onset)
    return change(scale.balance, "serial_number", "B900001", scale.restart)


def _tare_refused(onset: Onset) -> Undo:
    return change(_scale(onset).balance, "refuses_tare", True)


def _tare_pressed(onset: Onset) -> Undo:
    balance = _scale(onset).balance
    before_g = balance.tare_g
    balance.tare()
    onset.fault.size, onset.fault.unit = balance.tare_g - before_g, "g"
    return lambda: None


def _moved(onset: Onset) -> Undo:
    """Out of level, a scale reads low."""
    balance = _scale(onset).balance
    onset.fault.report = f"Scale {onset.fault.target} moved"
    return change(balance, "span_error_ppm", -onset.size(150, 1000, "ppm"), balance.feel)


KINDS = [
    Kind("wind", "Gusts on a scale.", _has_scale, _wind, brief_s=(10, 90)),
    Kind("scale-silent", "A scale stops answering.", _has_scale, _silent),
    Kind("scale-noise", "Line noise changes, drops and adds bytes.", _has_scale, _noise, brief_s=(20, 200)),
    Kind("scale-split", "A scale's frames come in pieces.", _has_scale, _split, lasting=1),
    Kind("scale-unplugged", "A scale's port vanishes and returns.", _has_scale, _unplugged),
    Kind("scale-unit", "A scale changes to pounds in mid-fill.", _has_scale, _unit, 1, begins="in a fill"),
    Kind("scale-overload", "Someone steps on a scale.", _has_scale, _overload, 0, (1.5, 5)),
    Kind("scale-restart", "A scale restarts, and loses its tare.", _has_scale, _restart, 0, (0.5, 4)),
    Kind("wrong-serial", "A scale is swapped for another.", _has_scale, _wrong_serial, lasting=1),
    Kind("tare-refused", "A scale refuses to tare.", _has_scale, _tare_refused, 0.5, (30, 200)),
    Kind("tare-pressed", "Someone presses Tare in mid-fill.", _has_scale, _tare_pressed, 0, (0, 0), "in a fill"),
    Kind(
        "scale-moved",
        "The crew knocks a scale out of level between passes, and says so.",
        lambda bench: bench.scales and bench.manifold,
        _moved,
        lasting=1,
        begins="at a check",
    ),
]
