"""What a user did that cannot be used, and how to mend it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    text: str
    source: str = ""  # the file
    key: str = ""  # a dotted key, a line or a cell

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.text) if part)


class BadInput(Exception):
    """Every problem found, a line each. Commands print it and exit with 2."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = [Problem(p) if isinstance(p, str) else p for p in problems]
        super().__init__("\n".join(map(str, self.problems)))


class Refused(Exception):
    """A well-formed request that the rig's present state does not allow."""
