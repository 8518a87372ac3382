"""Mass, temperature and density through the pass in hand, so that a viewer who comes late sees it all."""

import json

from gmdaq.view import Progress, State

MAX_POINTS = 240

_TEMPERATURES = ("prover_temperature", "pycnometer_temperature", "water_temperature")


class Trace:
    def __init__(self) -> None:
        self._points: list[tuple[float, float | None, float | None, float | None]] = []
        self._of: object = None
        self._began_s = self._step_s = 0.0

    def sample(self, state: State, now_s: float) -> None:
        """Between passes the last one's trace stays."""
        progress = state.progress
        if progress is None or (state.containers and progress.collected_g <= 0):
            self._of = None
            return
        of = (state.job and state.job.calibration, progress.run, progress.direction)
        if of != self._of:
            self._of, self._points, self._began_s, self._step_s = of, [], now_s, 0.0
        time_s = round(now_s - self._began_s, 1)
        if self._points and time_s - self._points[-1][0] < self._step_s:
            return
        temperature_c = _first(state, f"prover_temperature_{progress.direction}", *_TEMPERATURES)
        density_kg_m3 = _first(state, "density.factored")
        self._points.append((time_s, _mass_g(state, progress), temperature_c, density_kg_m3))
        if len(self._points) > MAX_POINTS:
            self._points = self._points[::2]
            self._step_s = time_s / len(self._points)

    def as_json(self) -> bytes:
        return json.dumps(self._points, separators=(",", ":")).encode()


def _mass_g(state: State, progress: Progress) -> float | None:
    if state.containers:
        return round(progress.collected_g, 1)
    return _first(state, *(name for name in state.readings if name.startswith("scale.")))


def _first(state: State, *names: str) -> float | None:
    value = next((state.readings[name].value for name in names if name in state.readings), None)
    return None if value is None else round(value, 4)
