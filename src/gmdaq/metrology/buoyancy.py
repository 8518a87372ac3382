"""What the air does to a weighing."""

CONVENTIONAL_AIR_G_CM3 = 0.0012


def lift(air_g_cm3: float, density_g_cm3: float) -> float:
    """The share of a body's mass that a scale feels in air."""
    return 1 - air_g_cm3 / density_g_cm3


def true_mass_g(conventional_g: float, density_g_cm3: float, reference_g_cm3: float = 8.0) -> float:
    """A weight's mass, from the mass of reference material that balances it in conventional air."""
    return conventional_g * lift(CONVENTIONAL_AIR_G_CM3, reference_g_cm3) / lift(CONVENTIONAL_AIR_G_CM3, density_g_cm3)


def cbw(air_g_cm3: float, fluid_g_cm3: float, weights_g_cm3: float, reference_g_cm3: float) -> float:
    """From a scale's reading to the fluid's mass (API MPMS 4.9.4, eq. A.3; API MPMS 9.4, eq. E.55)."""
    weights = true_mass_g(1, weights_g_cm3, reference_g_cm3)
    return weights * lift(air_g_cm3, weights_g_cm3) / lift(air_g_cm3, fluid_g_cm3)
