"""Device profiles: a model's channels by name, turned into the points that a rig file could have spelt out."""

import re
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import Field

from gmdaq.errors import BadInput
from gmdaq.settings.places import Place, Raw, places, subtable
from gmdaq.settings.points import BITS, REGISTERS
from gmdaq.settings.reading import choices, read_toml, validate
from gmdaq.settings.table import Table

GROUP = "gmdaq.profiles"  # each entry point names a package that holds MODEL.toml files
_BUILT_IN = "gmdaq_drivers.profiles"
_ADDRESS = re.compile(r"(coil|discrete|input|holding)\.(\d{1,5})(?:\+(\d{0,3})n)?")


class Profile(Table):
    model: str
    source: str
    tried: str  # on what, if anything
    device: Raw = Field(default_factory=dict)  # defaults for the device's own table
    watchdog: Raw = Field(default_factory=dict)  # for one that is switched on in the module, if the rig names it
    channels: dict[str, Raw] = Field(default_factory=dict)


def installed() -> dict[str, Path]:
    from importlib.metadata import entry_points  # slow, so never for a built-in profile

    packages = [*(entry.module for entry in entry_points(group=GROUP)), _BUILT_IN]
    return {name: path for package in packages for name, path in _files_of(package).items()}


def _files_of(package: str) -> dict[str, Path]:
    from importlib.util import find_spec

    spec = find_spec(package)
    folders = spec.submodule_search_locations if spec else None
    return {path.stem: path for folder in folders or () for path in sorted(Path(folder).glob("*.toml"))}


def load_profile(name: str, folder: Path) -> Profile:
    path = folder / name if name.endswith(".toml") else _files_of(_BUILT_IN).get(name) or installed().get(name)
    if path is None:
        raise BadInput(f'there is no profile "{name}". {choices(name, installed())}')
    return validate(Profile, read_toml(path), str(path))


def expand(rig: Raw, folder: Path) -> tuple[Raw, dict[str, str]]:
    """The file with no channel left in it, and what is wrong by key. An empty text repeats another's."""
    named = {name: subtable(rig, "modbus", name).get("profile") for name in subtable(rig, "modbus")}
    if not any(named.values()):
        return rig, {}
    rig, wrong = deepcopy(rig), {}
    profiles: dict[str, Profile | None] = {}
    for name, model in named.items():
        if isinstance(model, str):
            try:
                profiles[name] = profile = load_profile(model, folder)
                _add_defaults(rig["modbus"][name], name, profile)
            except BadInput as error:
                profiles[name], wrong[f"modbus.{name}.profile"] = None, " ".join(map(str, error.problems))
    for place in places(rig):
        for leaf in list(place.points()):
            try:
                _expand(place, leaf, profiles)
            except ValueError as error:
                wrong[place.key] = str(error)
    return rig, wrong


def _add_defaults(device: Raw, name: str, profile: Profile) -> None:
    defaults = profile.device | ({"watchdog": profile.watchdog} if profile.watchdog and "watchdog" in device else {})
    for key, value in _addressed(defaults, name, 0).items():
        given = device.get(key, value)
        device[key] = value | given if isinstance(value, dict) and isinstance(given, dict) else given


def _addressed(value: Any, device: str, number: int) -> Any:
    """With each "input.17+2n" turned into that channel's point."""
    if isinstance(value, dict):
        return {key: _addressed(inner, device, number) for key, inner in value.items()}
    if isinstance(value, str) and (match := _ADDRESS.fullmatch(value)):
        stride = 0 if match[3] is None else int(match[3] or 1)
        return f"{device}.{match[1]}.{int(match[2]) + stride * number}"
    return value


def _expand(place: Place, leaf: Place, profiles: dict[str, Profile | None]) -> None:
    device, *parts = leaf.table[leaf.name].strip().split(".")
    if device not in profiles or not parts or parts[0].lower() in BITS + REGISTERS:
        return
    profile = profiles[device]
    if profile is None:
        raise ValueError("")
    channel = _channel(profile, device, parts)
    if leaf is place:
        whole = place.role == "analog" or set(channel) != {"point"}
        leaf.table[leaf.name] = channel if whole else channel["point"]
    elif leaf.name == "point":
        del leaf.table["point"]
        overruled = ("unit", "multiplier") if "span" in leaf.table else ()
        leaf.table.update({key: value for key, value in channel.items() if key not in (*leaf.table, *overruled)})
    else:
        leaf.table[leaf.name] = channel.get(leaf.name) or channel.get("point")
        if leaf.name == "counter" and "start" in channel:
            leaf.table.setdefault("start", channel["start"])


def _channel(profile: Profile, device: str, parts: list[str]) -> Raw:
    name, numbers = parts[0].lower(), parts[1:]
    if name not in profile.channels:
        raise ValueError(f'the {profile.model} has no channel "{name}". {choices(name, profile.channels)}')
    keys = dict(profile.channels[name])
    count = keys.pop("count", None)
    if not isinstance(count, int):
        if numbers:
            raise ValueError(f'the {profile.model} has only one "{name}". Write "{device}.{name}".')
    elif len(numbers) != 1 or not re.fullmatch(r"[0-9]{1,5}", numbers[0]) or int(numbers[0]) >= count:
        raise ValueError(f'the {profile.model} has "{device}.{name}.0" to "{device}.{name}.{count - 1}".')
    channel: Raw = _addressed(keys, device, int(numbers[0]) if numbers else 0)
    return channel
