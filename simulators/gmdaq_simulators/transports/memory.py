"""Stand-ins for a serial link and a Modbus wire, for tests on virtual time.

They have the shape of the drivers' own. The simulators import nothing from there, so the caller passes in
the exception to raise.
"""

import asyncio
import struct
from collections.abc import Callable

from gmdaq_simulators.io_module import IoModule
from gmdaq_simulators.scale import Scale

Failure = Callable[[str], Exception]
Refusal = Callable[[str, int], Exception]  # with the exception code


class MemoryLink:
    def __init__(self, scale: Scale, failure: Failure) -> None:
        self._scale = scale
        self._failure = failure
        self._open = False

    async def open(self, on_bytes: Callable[[bytes], None], on_lost: Callable[[str], None]) -> None:
        self._scale.balance.timeline.sync()
        if not self._scale.plugged:
            raise self._failure("The simulated port is not there.")

        def on_plug(plugged: bool) -> None:
            if not plugged:
                self.close()
                asyncio.get_running_loop().call_soon(on_lost, "the simulated port vanished")

        self._open = True
        self._scale.on_plug = on_plug
        self._scale.attach(on_bytes)

    def write(self, data: bytes) -> None:
        if self._open:
            self._scale.receive(data)

    def close(self) -> None:
        if self._open:
            self._open = False
            self._scale.on_plug = lambda plugged: None
            self._scale.attach(None)


class MemoryWire:
    def __init__(self, module: IoModule, failure: Failure, refusal: Refusal | None, timeout_s: float = 1.0) -> None:
        self._module = module
        self._failure = failure
        self._refusal = refusal or (lambda text, code: failure(text))
        self._timeout_s = timeout_s

    async def request(self, device_id: int, function: int, address: int, value: int) -> list[int]:
        module = self._module
        module.timeline.sync()
        request = struct.pack(">BHH", function, address, 0xFF00 if function == 5 and value else value)
        pdu, delay_s, hang_up = module.reply(request) if device_id == module.device_id else (None, 0, False)
        if not hang_up and (pdu is None or delay_s > self._timeout_s):
            await asyncio.sleep(self._timeout_s)
            raise self._failure("The simulated module did not answer.")
        await asyncio.sleep(delay_s)
        if pdu is None:
            raise self._failure("The simulated module dropped the connection.")
        if pdu[0] != function and len(pdu) == 2:
            raise self._refusal(f"The simulated module answered with exception {pdu[1]}.", pdu[1])
        if pdu == request and function > 4:
            return []
        if function <= 2 and len(pdu) - 2 == (value + 7) // 8:
            bits = int.from_bytes(pdu[2:], "little")
            return [bits >> bit & 1 for bit in range(value)]
        if function in (3, 4) and len(pdu) - 2 == 2 * value:
            return list(struct.unpack_from(f">{value}H", pdu, 2))
        raise self._failure("The simulated module's reply was short.")

    def close(self) -> None:
        """There is no connection to close."""
