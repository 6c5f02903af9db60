import numpy as np
import pytest
from checking import assert_verified

from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.target import Band, Mode
from vlasov_circuits.readout.marker import marker


@pytest.mark.parametrize(("dimensions", "points"), [(1, 16), (2, 8), (3, 4)])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (1.2, 2.5), (2, 99)])
def test_a_band_takes_negative_wavenumbers_and_never_the_zero_mode(dimensions, points, low, high):
    block = marker(Grid(dimensions, points, 2, 2 * np.pi, 1.0), Band(low, high), 2)
    axes = np.meshgrid(*[np.fft.fftfreq(points, 1 / points)] * dimensions)
    length = np.sqrt(sum(axis**2 for axis in axes)).ravel()
    assert (
        block.modes().tolist() == np.flatnonzero((length > 0) & (low <= length) & (length <= high)).tolist()
    )
    assert_verified(block)


def test_a_band_at_production_width():
    assert_verified(marker(Grid(3, 1024, 64, 1.0, 1.0), Band(60, 120), 25))


def test_a_negative_mode():
    assert marker(Grid(2, 8, 2, 1.0, 1.0), Mode((-1, 2)), 1).modes().tolist() == [7 + 2 * 8]
