"""The Consolidated Controls stream."""

from gmdaq_simulators.dialects import Dialect

UNITS = {"lb": "L", "kg": "K", "g": "G", "oz": "O"}


class Condec(Dialect):
    period_s = 0.1

    def obey(self, command: str) -> bytes:
        key = {"KTARE": self.balance.tare, "KZERO": self.balance.zero}.get(command)
        return b"OK\r\n" if key and key() else b"??\r\n"

    def unasked(self) -> bytes:
        shown = self.balance.show()
        polarity, digits = "-" if shown.value < 0 else " ", shown.text.lstrip("-")
        status = "M" if not shown.stable else " " if shown.value else "Z"
        if shown.overload or shown.underload or len(digits) > 7:
            polarity, digits, status = "]" if shown.underload else "^", "&" * 7, "O"
        mode = "N" if self.balance.tare_g else "G"
        return f"\x02{polarity}{digits:>7}{UNITS[shown.unit]}{mode}{status}\r\n".encode()


DIALECT = Condec
