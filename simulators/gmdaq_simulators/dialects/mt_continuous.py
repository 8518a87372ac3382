"""Mettler Toledo's continuous output, in the long form with a checksum."""

from gmdaq_simulators.dialects import Dialect

UNIT_CODES = {"kg": 0, "lb": 0, "g": 1, "oz": 3}
INCREMENT_CODES = {1: 1, 2: 2, 5: 3}


class MtContinuous(Dialect):
    line = "9600 7E1"
    period_s = 0.1

    def receive(self, data: bytes) -> bytes:
        for key in data.decode("latin-1"):
            if key == "T":
                self.balance.tare()
            elif key == "Z":
                self.balance.zero()
        return b""

    def unasked(self) -> bytes:
        balance, shown = self.balance, self.balance.show()
        steps = 10**shown.decimals
        weight, tare = round(abs(shown.value) * steps), round(abs(balance.in_unit(balance.tare_g)) * steps)
        out_of_range = shown.overload or shown.underload or weight > 999_999 or shown.decimals > 5
        increment = INCREMENT_CODES[int(f"{balance.division:.0e}"[0])]
        flags = [balance.tare_g != 0, shown.value < 0, out_of_range, not shown.stable, shown.unit != "lb"]
        status = (
            increment << 3 | min(7, shown.decimals + 2),
            sum(flag << bit for bit, flag in enumerate(flags)),
            UNIT_CODES[shown.unit],
        )
        fields = f"{min(weight, 999_999):6}{min(tare, 999_999):6}\r"
        frame = b"\x02" + bytes(0x20 | byte for byte in status) + fields.encode()
        return frame + bytes([(128 - sum(frame) % 128) % 128])


DIALECT = MtContinuous
