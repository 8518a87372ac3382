"""An Ohaus balance's one-line print."""

from gmdaq_simulators.dialects import Dialect


class Ohaus(Dialect):
    def obey(self, command: str) -> bytes:
        return f"{self._reply(command)}\r\n".encode()

    def _reply(self, command: str) -> str:
        match command:
            case "IP":
                return self._print()
            case "PSN":
                return self.balance.serial_number
            case "T":
                self.balance.tare()
            case "Z":
                self.balance.zero()
            case _:
                return "ES"
        return "OK!"

    def _print(self) -> str:
        shown = self.balance.show()
        if shown.overload or shown.underload:  # the display's words; what a real one prints is unconfirmed
            return "Over Load" if shown.overload else "Under Load"
        legend = "N" if self.balance.tare_g else ""
        return f"{shown.text:>11} {shown.unit:>5} {' ' if shown.stable else '?'}{legend:>2}"


DIALECT = Ohaus
