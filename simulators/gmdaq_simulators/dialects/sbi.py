"""The Sartorius Balance Interface, with labels: 22 bytes a line."""

import re

from gmdaq_simulators.dialects import LONGEST_COMMAND, Dialect

COMMAND = re.compile(rb"\x1b([A-Z]|[a-z][0-9]*_)")  # it is obeyed without waiting for CR LF


class Sbi(Dialect):
    line = "9600 8O1"

    def receive(self, data: bytes) -> bytes:
        *parts, rest = COMMAND.split(self._heard + data)
        self._heard = rest[-LONGEST_COMMAND:]
        return b"".join(self.obey(command.decode()) for command in parts[1::2])

    def obey(self, command: str) -> bytes:
        if command == "T" and not self.balance.zero():  # one key, which tares outside the zero range
            self.balance.tare()
        if command == "x2_":
            return f"SerNo.{self.balance.serial_number:>14}\r\n".encode()
        return f"{self._print():20}\r\n".encode() if command == "P" else b""

    def _print(self) -> str:
        shown = self.balance.show()
        if shown.overload or shown.underload:
            return f"{'Stat':12}{'High' if shown.overload else 'Low'}"
        sign = "-" if shown.value < 0 else "+"
        return f"{'N':6}{sign}{shown.text.lstrip('-'):>9} {shown.unit if shown.stable else ''}"


DIALECT = Sbi
