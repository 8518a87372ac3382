"""What temperature and pressure do to the prover (API MPMS 4.9.4, A.8)."""

from gmdaq.records import Reason

# Linear coefficients per °C. A vessel lies between titanium and aluminium; a detector bar may be of Invar.
_VESSEL_PER_C = (8e-6, 26e-6)
_BAR_PER_C = (0.4e-6, 26e-6)


def cts(t_c: float, base_c: float, expansion_per_c: float) -> float:
    """Eq. A.14, with the cubical coefficient."""
    return 1 + (t_c - base_c) * expansion_per_c


def cts_external(t_c: float, bar_c: float, base_c: float, area_per_c: float, linear_per_c: float) -> float:
    """Eq. A.15: the bore follows the water, and the detectors' spacing follows their bar."""
    return cts(t_c, base_c, area_per_c) * cts(bar_c, base_c, linear_per_c)


def cps(pressure_kpag: float, inside_diameter_mm: float, wall_mm: float, elasticity_kpa: float) -> float:
    """Eq. A.16."""
    return 1 + pressure_kpag * inside_diameter_mm / (elasticity_kpa * wall_mm)


def expansion_warnings(
    cubical_per_c: float | None = None, area_per_c: float | None = None, linear_per_c: float | None = None
) -> list[Reason]:
    """A slipped exponent is easily typed: Annex F itself has one."""
    return [
        Reason(
            code="unusual_expansion",
            text=f"The {name} expansion coefficient, {given:.4g} /degC ({given / 1.8:.4g} /degF), is outside "
            f"the {power * low:.2g} to {power * high:.2g} /degC of real metals. Check its exponent and unit.",
        )
        for name, given, power, (low, high) in (
            ("cubical", cubical_per_c, 3, _VESSEL_PER_C),
            ("area", area_per_c, 2, _VESSEL_PER_C),
            ("linear", linear_per_c, 1, _BAR_PER_C),
        )
        if given is not None and not power * low <= given <= power * high
    ]
