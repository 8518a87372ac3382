"""Weighing against mass standards (NIST SOP 14, section 3, which SOP 26 shares)."""

from collections.abc import Sequence

from gmdaq.settings.job import Piece, Weights


def standards_in_air_g(pieces: Sequence[Piece], weights: Weights, air_g_cm3: float) -> float:
    """M (1 − ρa/ρs), where M is the true mass. A certificate's correction gives the conventional mass."""
    to_true = (1 - 0.0012 / weights.reference_density_g_cm3) / (1 - 0.0012 / weights.density_g_cm3)
    return sum(piece.mass_g for piece in pieces) * to_true * (1 - air_g_cm3 / weights.density_g_cm3)


def compared_g(load_reading_g: float, standards_reading_g: float, standards_g: float) -> float:
    """A load's weight in air, by the balance's reading of standards of known weight in air (eq. 1 and 2)."""
    return load_reading_g / standards_reading_g * standards_g


def water_volume_ml(water_in_air_g: float, water_g_cm3: float, air_g_cm3: float) -> float:
    return water_in_air_g / (water_g_cm3 - air_g_cm3)


def at_reference_ml(volume_ml: float, expansion_per_c: float, water_c: float, reference_c: float) -> float:
    """SOP 14, eq. 5, and SP 250-72, eq. 5."""
    return volume_ml * (1 - expansion_per_c * (water_c - reference_c))
