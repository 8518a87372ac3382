"""Checking that a Modbus device answers. Other settings are tried with reads, which a checksum guards."""

from collections.abc import Iterator
from contextlib import closing

from gmdaq.instruments import InstrumentError
from gmdaq.settings.modbus import Device
from gmdaq.settings.points import Point
from gmdaq_drivers.capture import Capture
from gmdaq_drivers.diagnosis import Finding
from gmdaq_drivers.link import BAUD_RATES, Line, SerialLink
from gmdaq_drivers.modbus.client import Client
from gmdaq_drivers.modbus.wire import READ, Refusal

_TRY_S = 0.3
_NO_ONE_BEHIND_GATEWAY = (10, 11)


async def check_device(
    name: str, device: Device, point: Point, taken_ids: set[int], capture: Capture | None
) -> Finding:
    """`taken_ids` are those of the rig's other devices on the same line."""
    found = Finding(f"modbus.{name}", str(device.url), "failed", "no reply")
    who = f'Modbus device "{name}" at {device.url}'
    if device.url.scheme == "rtu":
        try:
            with closing(SerialLink(device.url.host, device.line)) as link:
                await link.open(lambda data: None, lambda reason: None)
        except InstrumentError as error:
            return found._replace(shows="does not open", advice=str(error), change="url")
    failure = await _failure(name, device, point, capture)
    if failure is None:
        return found._replace(status="ok", shows=f"answers as device_id {device.device_id}")
    if failure.startswith(("cannot be opened", "does not take a connection")):
        return found._replace(shows="no connection", advice=f"{who} {failure}", change="url")
    for key, value, cause in _alternatives(device, taken_ids):
        other = device.model_copy(update={key: value, "timeout_s": min(device.timeout_s, _TRY_S)})
        if await _failure(name, other, point, capture) is None:
            if await _failure(name, device, point, capture) is None:
                return found._replace(status="warning", shows="comes and goes", advice=f"{who} once {failure}")
            written = str(value).lower() if isinstance(value, int) else f'"{value}"'
            return found._replace(advice=f"{who} {cause}. Set {key} = {written}.", change=key)
    return found._replace(advice=f"{who} {failure}")


def _alternatives(device: Device, taken_ids: set[int]) -> Iterator[tuple[str, object, str]]:
    url = device.url
    if url.scheme != "tcp":
        yield "echo", not device.echo, "has an adapter that " + ("does not echo" if device.echo else "echoes")
    if url.scheme != "rtu":
        other = url._replace(scheme="tcp" if url.scheme == "rtu+tcp" else "rtu+tcp")
        yield "url", other, "speaks " + ("Modbus TCP" if other.scheme == "tcp" else "RTU over TCP")
    for device_id in dict.fromkeys((1, device.device_id - 1, device.device_id + 1, 240, 247, 255)):
        if 0 < device_id <= 255 and device_id != device.device_id and device_id not in taken_ids:
            yield "device_id", device_id, f"is silent, but device_id {device_id} answers there"
    if url.scheme == "rtu":
        given = Line.parse(device.line)
        for baud in dict.fromkeys((given.baud, *BAUD_RATES)):
            for parity, stops in dict.fromkeys(((given.parity, given.stops), ("N", 2), ("E", 1), ("O", 1))):
                if (line := Line(baud, 8, parity, stops)) != given:
                    yield "line", str(line), "answers at another " + ("parity" if baud == given.baud else "baud rate")


async def _failure(name: str, device: Device, point: Point, capture: Capture | None) -> str | None:
    """A refusal is no failure here: it is the point that is wrong."""
    with closing(Client({name: device}, capture)) as client:
        try:
            await client.request(device.device_id, READ[point.table], point.address, 1)
        except InstrumentError as error:
            if not isinstance(error, Refusal) or error.code in _NO_ONE_BEHIND_GATEWAY:
                return str(error)
    return None
