"""What a kind of fault is made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Literal

from gmdaq_simulators.bench import Bench
from gmdaq_simulators.truth import Fault

Undo = Callable[[], object]


@dataclass(frozen=True)
class Onset:
    """A fault at the moment when it begins. Staging it fills in the fault's target."""

    bench: Bench
    fault: Fault
    rng: Random
    severity: float  # from 0 to 1
    filling: str | None  # the container whose fill set it off

    def size(self, least: float, most: float, unit: str) -> float:
        self.fault.size, self.fault.unit = least * math.pow(most / least, self.severity), unit
        return self.fault.size

    def pick(self, targets: list[str]) -> str:
        self.fault.target = self.rng.choice(targets)
        return self.fault.target


@dataclass(frozen=True)
class Kind:
    name: str
    description: str
    fits: Callable[[Bench], object]  # whether a bench has the part that fails
    stage: Callable[[Onset], Undo]
    lasting: float = 0.3  # the chance that it stays until the crew mends it
    brief_s: tuple[float, float] = (2, 40)  # how long it lasts otherwise
    begins: Literal["any time", "in a fill", "at a check", "at the start"] = "any time"


def change(part: object, attribute: str, value: object, then: Undo = lambda: None) -> Undo:
    """Set an attribute until the fault ends. `then` makes the plant take notice, both times."""
    sound = getattr(part, attribute)

    def put(value: object) -> None:
        setattr(part, attribute, value)
        then()

    put(value)
    return lambda: put(sound)
