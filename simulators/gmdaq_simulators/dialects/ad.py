"""The A&D standard format, with acknowledgements off as from the factory."""

from gmdaq_simulators.dialects import Dialect


class AandD(Dialect):
    line = "2400 7E1"

    def obey(self, command: str) -> bytes:
        match command:
            case "Q" | "SI":
                return f"{self._weight()}\r\n".encode()
            case "?SN":
                return f"SN,{self.balance.serial_number}\r\n".encode()
            case "T":
                self.balance.tare()
            case "Z":
                self.balance.zero()
        return b""

    def _weight(self) -> str:
        shown = self.balance.show()
        if shown.overload or shown.underload:
            return f"OL,{'+' if shown.overload else '-'}9999999E+19"
        return f"{'ST' if shown.stable else 'US'},{shown.value:+09.{shown.decimals}f}{shown.unit:>3}"


DIALECT = AandD
