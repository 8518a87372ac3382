"""Small sums that the formulas share."""

from collections.abc import Sequence


def polynomial(x: float, coefficients: Sequence[float]) -> float:
    """The constant term comes first."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def six_decimals(value: float, rounded: bool) -> float:
    """How Annexes B and C of API MPMS 4.9.4 carry densities and factors. A derivative needs them whole."""
    return round(value, 6) if rounded else value


def fahrenheit(t_c: float) -> float:
    return 1.8 * t_c + 32
