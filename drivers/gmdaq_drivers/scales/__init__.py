"""Scale dialects by name: those of this package, and those that others add under `gmdaq.scales`."""

from difflib import get_close_matches
from functools import cache
from importlib import import_module

from gmdaq.errors import BadInput
from gmdaq.instruments import ScaleState, Weight
from gmdaq_drivers.dialect import Dialect, Frame, Says

GROUP = "gmdaq.scales"
BUILT_IN = ("mt-sics", "mt-continuous", "sbi", "ad", "ohaus", "condec", "sma")


def names() -> list[str]:
    from importlib.metadata import entry_points  # slow, so never for a built-in dialect

    return [*BUILT_IN, *sorted(entry_points(group=GROUP).names.difference(BUILT_IN))]


@cache
def load(name: str) -> Dialect:
    dialect = import_module(f"{__name__}.{name.replace('-', '_')}").DIALECT if name in BUILT_IN else _added(name)
    if not isinstance(dialect, Dialect):
        raise BadInput(f'The entry point of driver "{name}" is not a gmdaq_drivers.dialect.Dialect.')
    return dialect


def _added(name: str) -> object:
    from importlib.metadata import entry_points

    for entry in entry_points(group=GROUP, name=name):
        try:
            return entry.load()
        except Exception as error:
            raise BadInput(f'Driver "{name}" ({entry.value}) does not load: {error!r}.') from error
    guess = "".join(f' Did you mean "{near}"?' for near in get_close_matches(name.lower(), names(), 1))
    raise BadInput(f'There is no scale driver "{name}".{guess} The drivers are: {", ".join(names())}.')


def as_weight(frame: Frame, raw: str, time_s: float) -> Weight:
    if frame.says is Says.READING and frame.state in (ScaleState.STABLE, ScaleState.MOVING):
        return Weight(frame.state, frame.mass_g, frame.resolution_g, raw, time_s)
    return Weight(frame.state, None, None, raw, time_s)


def parse_frame(driver: str, raw: str) -> Weight:
    """What a recorded frame says. Raises BadInput for a driver that is not installed."""
    return as_weight(load(driver).parse(raw), raw, 0.0)
