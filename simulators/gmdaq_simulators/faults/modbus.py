"""Faults of an I/O module, its network and its sensors."""

from collections.abc import Callable
from functools import partial

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.faults.kind import Kind, Onset, Undo, change
from gmdaq_simulators.io_module import IoModule, Mishap


def _has_module(bench: Bench) -> bool:
    return bool(bench.modules)


def _module(onset: Onset) -> IoModule:
    return onset.bench.modules[onset.pick(list(onset.bench.modules))]


def _mishap(module: IoModule, mishap: Mishap, share: float) -> Undo:
    mishaps = module.mishaps
    mishaps[mishap] = share
    return lambda: mishaps.pop(mishap, None)


def _now_and_then(mishap: Mishap, onset: Onset) -> Undo:
    return _mishap(_module(onset), mishap, onset.size(0.002, 0.3, "of requests"))


def _silent(onset: Onset) -> Undo:
    return _mishap(_module(onset), "silent", 1)


def _reboot(onset: Onset) -> Undo:
    module = _module(onset)
    module.reboot()
    return _mishap(module, "dropped", 1)


def _write_ignored(onset: Onset) -> Undo:
    coils = {coil.name: coil for module in onset.bench.modules.values() for coil in module.coils.values()}
    return change(coils[onset.pick([name for name in coils if name != "watchdog_alarm"])], "ignored", True)


def _wired(sensor: str, key: str) -> Callable[[Bench], bool]:
    return lambda bench: key in bench.rig.get("sensors", {}).get(sensor, {})


def _broken(sensor: str, onset: Onset) -> Undo:
    onset.bench.broken_sensors.add(onset.pick([sensor]))
    return lambda: onset.bench.broken_sensors.discard(sensor)


def _flaky(name: str, description: str, mishap: Mishap) -> Kind:
    return Kind(f"modbus-{name}", description, _has_module, partial(_now_and_then, mishap), 0.2, (10, 120))


KINDS = [
    _flaky("timeouts", "Some requests or their replies are lost.", "silent"),
    _flaky("late", "Some replies come after the time-out.", "late"),
    _flaky("short", "Some replies are cut short.", "short"),
    _flaky("exceptions", "Some requests get exception 04.", "exception"),
    _flaky("dropped", "The module hangs up now and then.", "dropped"),
    Kind("modbus-silent", "The network cable is pulled.", _has_module, _silent),
    Kind("module-reboots", "The module reboots with every output off.", _has_module, _reboot, 0, (0.2, 8)),
    Kind(
        "write-ignored",
        "Writes to one coil are acknowledged and ignored.",
        lambda bench: any(module.coils for module in bench.modules.values()),
        _write_ignored,
        0.5,
        (20, 120),
    ),
    Kind(
        "broken-loop",
        "The pressure transmitter's 4-20 mA loop breaks.",
        _wired("prover_pressure", "span"),
        partial(_broken, "prover_pressure"),
        0.6,
        (20, 120),
    ),
    Kind(
        "open-rtd",
        "The prover's RTD goes open circuit.",
        _wired("prover_temperature", "rtd"),
        partial(_broken, "prover_temperature"),
        0.6,
        (20, 120),
    ),
]
