"""Geometry and the atmosphere against published values."""

import numpy as np
import pytest

from dapsmon.kernels import kernel
from dapsmon.physics import atmosphere, geometry


@kernel
def air_at(altitude_ft, mach):
    calibrated = atmosphere.calibrated_airspeed_kt(mach, altitude_ft)
    back = atmosphere.mach_of_airspeed(calibrated, altitude_ft)
    return (
        atmosphere.pressure_ratio(altitude_ft),
        atmosphere.standard_temperature_k(altitude_ft),
        calibrated,
        back,
    )


@pytest.mark.parametrize(
    ("altitude_ft", "hpa", "kelvin"),
    [(0, 1013.25, 288.15), (10_000, 696.8, 268.34), (35_000, 238.4, 218.81), (45_000, 147.5, 216.65)],
)
def test_the_standard_atmosphere(altitude_ft, hpa, kelvin):
    ratio, temperature, _, back = air_at(float(altitude_ft), 0.7)
    assert ratio * 1013.25 == pytest.approx(hpa, abs=0.1)
    assert temperature == pytest.approx(kelvin, abs=0.02)
    assert back == pytest.approx(0.7)


def test_the_crossover_of_280_knots_and_mach_0_78():
    assert air_at(32_464.0, 0.78)[2] == pytest.approx(280, abs=0.1)


def test_slant_range_becomes_ground_range():
    @kernel
    def below(slant_m):
        return geometry.point_below_plot(slant_m, 90.0, 3000.0, 0.0)

    assert below(5000.0)[:2] == pytest.approx((4000.0, 0.0), abs=2)
    assert np.isnan(below(2000.0)[0])
