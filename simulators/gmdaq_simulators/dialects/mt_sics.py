"""Mettler Toledo's MT-SICS, levels 0 and 1."""

import re

from gmdaq_simulators.balance import UNITS_G, Display
from gmdaq_simulators.dialects import Dialect

PATIENCE_S = 3.0  # for a stable weight, after which S, T and Z answer "I"
COMMANDS = {0: ("I0", "I1", "I2", "I3", "I4", "S", "SI", "Z", "ZI", "@"), 1: ("T", "TA", "TAC", "TI")}


class MtSics(Dialect):
    _waiting = ""
    _give_up_s = 0.0

    def obey(self, command: str) -> bytes:
        self.period_s = None  # a new command ends the wait of the one before
        if command in ("S", "T", "Z"):
            self._waiting, self._give_up_s = command, self.balance.timeline.now_s + PATIENCE_S
            self.period_s = 0.05
            return self.unasked()
        return _line(self._at_once(command))

    def unasked(self) -> bytes:
        shown = self.balance.show()
        if shown.stable or shown.overload or shown.underload:
            self.period_s = None
            return _line(self._weigh(self._waiting, shown))
        if self.balance.timeline.now_s >= self._give_up_s:
            self.period_s = None
            return _line(f"{self._waiting} I")
        return b""

    def greeting(self) -> bytes:
        return self.obey("I4")

    def _weigh(self, command: str, shown: Display) -> str:
        """The commands that depend on the weight: S, SI, T, TI, Z and ZI."""
        name = "S" if command == "SI" else command
        state = "S" if shown.stable else "D"
        if shown.overload or shown.underload:
            return f"{name} {'+' if shown.overload else '-'}"
        if name == "S":
            return f"S {state} {shown.text:>10} {shown.unit}"
        if name in ("T", "TI"):
            return f"{name} {state} {self._tare()}" if self.balance.tare() else f"{name} I"
        if not self.balance.zero():
            return f"{name} +"
        return "Z A" if name == "Z" else f"ZI {state}"

    def _tare(self) -> str:
        balance = self.balance
        return f"{balance.in_unit(balance.tare_g):10.{balance.decimals}f} {balance.unit}"

    def _at_once(self, command: str) -> str:
        balance = self.balance
        match command:
            case "SI" | "TI" | "ZI":
                return self._weigh(command, balance.show())
            case "TA":
                return f"TA A {self._tare()}"
            case "TAC":
                balance.tare_g = 0.0
                return "TAC A"
            case "@":
                balance.tare_g = 0.0
                return self._at_once("I4")
            case "I0":
                listed = [f'{level} "{name}"' for level, names in COMMANDS.items() for name in names]
                return "".join(f"I0 B {entry}\r\n" for entry in listed[:-1]) + f"I0 A {listed[-1]}"
            case "I1":
                return 'I1 A "01" "2.30" "2.22" "" ""'
            case "I2":
                return f'I2 A "Simulated {balance.capacity_g:g} g"'
            case "I3":
                return 'I3 A "1.00"'
            case "I4":
                return f'I4 A "{balance.serial_number}"'
        if not command.startswith("TA "):
            return "ES"
        preset = re.fullmatch(r"TA +([0-9]+(?:\.[0-9]*)?) (g|kg|lb|oz)", command)
        if not preset or (tare_g := float(preset[1]) * UNITS_G[preset[2]]) > balance.capacity_g:
            return "TA L"
        balance.tare_g = tare_g
        return self._at_once("TA")


def _line(text: str) -> bytes:
    return f"{text}\r\n".encode("latin-1")


DIALECT = MtSics
