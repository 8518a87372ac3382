"""Functions 1 to 6 of the Modbus Application Protocol V1.1b3, with each reply held to its request."""

import struct

from gmdaq.instruments import InstrumentError
from gmdaq_drivers.modbus.wire import Refusal

_SUBJECTS = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 6: "holding"}
_EXCEPTIONS = {
    1: "illegal function). Check the point's table",
    2: "illegal address). Check the point's table and its zero-based address",
    3: "illegal value). Check the value, and max_registers",
    4: "device failure). Its watchdog may have expired",
    6: "busy)",
    10: "the gateway has no path). Check device_id",
    11: "nothing answers behind the gateway). Check device_id and the RS-485 line",
}


def encode(function: int, address: int, value: int) -> bytes:
    return struct.pack(">BHH", function, address, 0xFF00 if function == 5 and value else value)


def describe(request: bytes) -> str:
    function, address = struct.unpack(">BH", request[:3])
    return f"a {'read' if function < 5 else 'write'} of {_SUBJECTS[function]} {address}"


def decode(request: bytes, reply: bytes) -> list[int]:
    function, count = request[0], request[3] << 8 | request[4]
    if len(reply) == 2 and reply[0] == function | 0x80:
        meaning = _EXCEPTIONS.get(reply[1], "see its manual)")
        raise Refusal(f"refused {describe(request)} with exception {reply[1]:02d} ({meaning}.", reply[1])
    if function > 4:
        if reply == request:
            return []
    else:
        size = 2 * count if function > 2 else (count + 7) // 8
        if len(reply) == size + 2 and reply[0] == function and reply[1] == size:
            if function > 2:
                return list(struct.unpack_from(f">{count}H", reply, 2))
            return [reply[2 + (bit >> 3)] >> (bit & 7) & 1 for bit in range(count)]
    raise InstrumentError(f"answered {describe(request)} with a reply that does not fit it: {reply[:12].hex(' ')}.")
