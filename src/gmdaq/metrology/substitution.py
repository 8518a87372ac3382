"""Weighing against mass standards (NIST SOP 14, section 3, which SOP 26 shares)."""

from collections.abc import Sequence

from gmdaq.metrology.buoyancy import lift, true_mass_g
from gmdaq.settings.job import Piece, Weights


def standards_in_air_g(pieces: Sequence[Piece], weights: Weights, air_g_cm3: float) -> float:
    """M (1 − ρa/ρs), where M is the true mass. A certificate's correction gives the conventional mass."""
    total_g = 0.0
    for piece in pieces:
        density = piece.density_g_cm3 or weights.density_g_cm3
        mass_g = piece.true_mass_g or true_mass_g(piece.mass_g, density, weights.reference_density_g_cm3)
        total_g += mass_g * lift(air_g_cm3, density)
    return total_g


def compared_g(load_reading_g: float, standards_reading_g: float, standards_g: float) -> float:
    """A load's weight in air, by the balance's reading of standards of known weight in air (eq. 1 and 2)."""
    return load_reading_g / standards_reading_g * standards_g


def water_volume_ml(water_in_air_g: float, water_g_cm3: float, air_g_cm3: float) -> float:
    return water_in_air_g / (water_g_cm3 - air_g_cm3)


def at_reference_ml(volume_ml: float, expansion_per_c: float, water_c: float, reference_c: float) -> float:
    """SOP 14, eq. 5, and SP 250-72, eq. 5."""
    return volume_ml * (1 - expansion_per_c * (water_c - reference_c))
