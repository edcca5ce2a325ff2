"""The declination grid against the World Magnetic Model."""

import numpy as np
import pytest
from pygeomag import GeoMag

from dapsmon.kernels import kernel
from dapsmon.reference.air import declination


@kernel
def look_up(grids, lat, lon):
    grid = grids[0]
    return declination.is_mapped(grid, lat, lon), declination.declination_deg(grid, lat, lon)


@pytest.mark.parametrize(
    ("lat", "lon", "year"), [(41.3, 2.1, 2023), (35.7, 139.6, 2026), (-37.0, 179.3, 2016)]
)
def test_declination_follows_the_model_of_the_datas_year(lat, lon, year):
    grids = declination.DeclinationGrid.array(1)
    assert not look_up(grids, lat, lon)[0]
    declination.fill_wanted(grids[0], year)
    expected = GeoMag(base_year=year).calculate(lat, lon, 0, year + 0.5).d
    assert look_up(grids, lat, lon) == (True, pytest.approx(expected, abs=0.05))


def test_there_is_no_declination_at_the_magnetic_pole():
    grids = declination.DeclinationGrid.array(1)
    look_up(grids, 86.0, 140.0)
    declination.fill_wanted(grids[0], 2025)
    assert np.isnan(look_up(grids, 86.0, 140.0)[1])
