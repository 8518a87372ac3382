"""One line of the table."""

import math
from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    ours: str
    baseline: str
    target: str
    met: bool
    goal: bool = False  # beyond the targets: missing it fails nothing

    def __str__(self):
        return f"| {self.what} | {self.ours} | {self.baseline} | {self.target} | {'yes' if self.met else 'NO'} |"


def compared(what, ours, baseline, of, limit, unit, goal=False):
    """`ours` may be `limit` times the baseline."""
    return Figure(
        what,
        f"{_rounded(ours)} {unit} ({ours / baseline:.2f}×)",
        f"{_rounded(baseline)} {unit}, {of}",
        f"{'goal: ' * goal}{limit:g}×",
        ours <= limit * baseline,
        goal,
    )


def percentile(values, percent):
    """By nearest rank."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def _rounded(value):
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
