"""What carries one Modbus request and its reply."""

from typing import Protocol

from gmdaq.instruments import InstrumentError

READ = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
WRITE = {"coil": 5, "holding": 6}


class Refusal(InstrumentError):
    """An exception reply: the device is alive, and will not do this."""

    def __init__(self, text: str, code: int) -> None:
        super().__init__(text)
        self.code = code


class Wire(Protocol):
    """Its caller keeps one request in flight, and may cancel it."""

    async def request(self, device_id: int, function: int, address: int, value: int) -> list[int]:
        """`value` is the count for functions 1 to 4, 0 or 1 for function 5, and the word for function 6.

        Raises Refusal for an exception reply, and InstrumentError after a bounded silence.
        """

    def close(self) -> None: ...
