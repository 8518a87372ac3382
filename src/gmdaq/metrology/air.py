"""The density of air."""

import math

from gmdaq.metrology.arithmetic import fahrenheit, polynomial
from gmdaq.units import System

CIPM_RANGE_C = (15.0, 27.0)  # for which CIPM-2007 is stated


def dry_air_g_cm3(elevation_mm: float, t_c: float, system: System = "SI") -> float:
    """From the site's elevation, not rounded (API MPMS 4.9.4, eq. A.1 and A.2)."""
    thinning = 0.1049869 * elevation_mm / 1e6 if system == "SI" else 0.032 * elevation_mm / 304_800
    return 0.001223068 * (1 - thinning) * 519.67 / (fahrenheit(t_c) + 459.67)


def cipm_2007_g_cm3(t_c: float, pressure_kpa: float, humidity_percent: float) -> float:
    """Moist air with 400 ppm of CO₂, by the CIPM-2007 formula."""
    t_k, p_pa = t_c + 273.15, pressure_kpa * 1e3
    exponent = polynomial(t_k, (33.93711047, -1.9121316e-2, 1.2378847e-5)) - 6.3431645e3 / t_k
    saturation_pa: float = math.e**exponent
    enhancement = 1.00062 + 3.14e-8 * p_pa + 5.6e-7 * t_c * t_c
    vapour = humidity_percent / 100 * enhancement * saturation_pa / p_pa  # mole fraction
    first = (
        polynomial(t_c, (1.58123e-6, -2.9331e-8, 1.1043e-10))
        + (5.707e-6 - 2.051e-8 * t_c) * vapour
        + (1.9898e-4 - 2.376e-6 * t_c) * vapour * vapour
    )
    compressibility = polynomial(p_pa / t_k, (1, -first, 1.83e-11 - 0.765e-8 * vapour * vapour))
    molar_mass_g = 28.96546 * (1 - vapour) + 18.01528 * vapour
    return 1e-6 * p_pa * molar_mass_g / (compressibility * 8.314472 * t_k)
