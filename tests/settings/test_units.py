import re

import pint
import pytest
from pytest import approx

from gmdaq.units import Kind, from_base, parse, recorded, to_base

# What pint calls a unit, where that is not our name for it.
PINT = {"bbl": "oil_barrel", "gr": "grain", "%RH": "percent", "in": "inch", "uS": "uS/cm"}


def in_pint(unit):
    unit = re.sub(r"^(kPa|MPa|bar|psi)[ga]$", r"\1", unit)
    unit = PINT.get(unit, unit).replace("bbl", "oil_barrel").replace("/deg", "/delta_deg")
    return re.sub(r"^/", "1/", re.sub(r"([23])\b", r"**\1", unit))


def test_every_unit_in_the_table_agrees_with_pint():
    quantity = pint.UnitRegistry().Quantity
    for kind in Kind:
        for unit in kind.units:
            expected = quantity(37.5, in_pint(unit)).to(in_pint(kind.units[0])).magnitude
            assert to_base(37.5, unit, kind) == approx(expected, rel=1e-11), unit
            assert from_base(expected, unit, kind) == approx(37.5, rel=1e-11), unit


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("68°F", Kind.TEMPERATURE, 20),
        ("−5 ºC", Kind.TEMPERATURE, -5),
        ("20,05 deg. C", Kind.TEMPERATURE, 20.05),
        ("0.15 m³", Kind.VOLUME, 150_000),
        ("2 US gal", Kind.VOLUME, 7570.823568),
        ("25 μS", Kind.CONDUCTIVITY, 25),
        ("25 µmho/cm", Kind.CONDUCTIVITY, 25),
        ("1 250,5 g", Kind.MASS, 1250.5),
        ("1.250,5 g", Kind.MASS, 1250.5),
        ("1.250 kg", Kind.MASS, 1250),
        ("0,125 kg", Kind.MASS, 125),
        ("193,000,000 kPa", Kind.MODULUS, 1.93e8),
        ("6.2 x 10^-6 in/in/°F", Kind.EXPANSION, 1.116e-5),
        ("3.3e-5 1/K", Kind.EXPANSION, 3.3e-5),
        ('8"', Kind.LENGTH, 203.2),
    ],
)
def test_usual_spellings_are_understood(text, kind, value):
    assert parse(text, kind) == approx(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("120", "has no unit"),
        ("1,250 kg", "could be 1250 or 1.250"),
        ("1,25,0 kg", "not a number"),
        ("1e999 kg", "not a number"),
        ("20² kg", "not a unit of mass"),
        ("20 L", "not a unit of mass"),
        ("2 Mg", "not a unit of mass"),
        ("heavy", "not a number with a unit"),
    ],
)
def test_a_doubtful_quantity_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        parse(text, Kind.MASS)


def test_readings_are_recorded_to_the_standards_steps():
    assert recorded(20.03, Kind.TEMPERATURE, "SI") == 20.05
    assert recorded(20.04, Kind.TEMPERATURE, "USC") == approx((68.1 - 32) / 1.8)
    assert recorded(236, Kind.PRESSURE, "USC") == approx(34 * 6.894757)
