"""Against the C library."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dapsmon.kernels import inexact, kernel
from dapsmon.physics.trigonometry import angle_deg, sin_cos, tangent

SIDES = st.floats(-1e9, 1e9).filter(lambda side: not 0 < abs(side) < 1e-200) | st.sampled_from(
    [math.nan, math.inf, -math.inf]
)


@kernel
@inexact
def of_angle(degrees):
    return *sin_cos(degrees), tangent(degrees)


@kernel
@inexact
def of_sides(opposite, adjacent):
    return angle_deg(opposite, adjacent)


@given(st.floats(-1000, 1000))
@example(360 / 512)  # as far from the table's entries as can be
def test_sine_cosine_and_tangent(degrees):
    sine, cosine, slope = of_angle(degrees)
    radians = math.radians(math.fmod(degrees, 360))
    assert (sine, cosine) == pytest.approx((math.sin(radians), math.cos(radians)), rel=0, abs=2e-15)
    assert abs(cosine) < 0.01 or slope == pytest.approx(math.tan(radians), rel=1e-11, abs=1e-14)


@pytest.mark.parametrize("degrees", [math.nan, math.inf])
def test_an_unknown_angle_has_no_sine(degrees):
    assert all(map(math.isnan, of_angle(degrees)))


@given(SIDES, SIDES)
@example(0.0, 0.0)
@example(-0.0, -1.0)
@example(1.0, -0.0)
@example(-5.0, -5.0)
@example(1.0, 128.0)
def test_the_angle_of_two_sides(opposite, adjacent):
    expected = math.degrees(math.atan2(opposite, adjacent))
    assert of_sides(opposite, adjacent) == pytest.approx(expected, rel=1e-14, abs=0, nan_ok=True)
