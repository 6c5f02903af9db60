import itertools
from fractions import Fraction

import numpy as np
import pytest
from checking import assert_verified

from vlasov_circuits.gates.style import Style
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.states.profile import Profile
from vlasov_circuits.states.profile_rotation import PEAK, ProfileRotation, RoundedProfile, SquaredDistance

SHAPES = {
    "maxwell": (2, "maxwell", (0.3,), (), False),
    "fermi-dirac": (3, "fermi-dirac", (0.2,), (), False),
    "one hidden axis": (2, "fermi-dirac", (0.2,), (), True),
    "two hidden axes": (1, "fermi-dirac", (0.2,), (), True),
    "flavours": (1, "fermi-dirac", (0.02, 0.3, 1e-9), (3.0, 1.0, 0.0), False),
    "cold": (1, "fermi-dirac", (0.01,), (), False),
}


def make_profile(name, points=16, shift=0.35):
    dimensions, kind, scales, weights, marginal = SHAPES[name]
    grid = Grid(dimensions, 4, points, 1.0, 1.3)
    bulk = np.full((dimensions, *grid.position_shape), shift)
    return Profile(ThermalState(grid, kind, scales, weights, None, bulk, marginal))


@pytest.mark.parametrize("name", SHAPES)
def test_derivative_bounds(name):
    profile = make_profile(name)
    speeds = np.geomspace(1e-5, 3, 2000)
    steps = np.minimum(speeds / 10, 1e-4)
    below, at, above = (profile(speeds + side * steps) for side in (-1, 0, 1))
    slopes, curvatures = (below - above) / (2 * steps), np.abs(below - 2 * at + above) / steps**2
    assert slopes.min() >= 0
    assert profile.slope / 4 < slopes.max() <= profile.slope
    assert np.all(0.999 * curvatures <= [profile.curvature(speed) for speed in speeds - steps])


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("points", "shift"), [(2, 0.1), (8, 0.0), (16, 1.5), (64, 0.35)])
def test_least_amplitude_is_below_that_of_every_shift(name, points, shift):
    profile = make_profile(name, points, shift)
    grid = profile.grid
    shifts = np.random.default_rng(0).uniform(-shift, shift, (6, grid.dimensions))
    for bulk in (*shifts, [shift] * grid.dimensions, [-shift] * grid.dimensions):
        axes = np.meshgrid(*[(grid.velocities() - part) ** 2 for part in bulk], sparse=True)
        amplitude = np.sqrt(np.mean(profile(np.sqrt(sum(axes))) ** 2))
        assert 0 < profile.least_amplitude <= amplitude * (1 + 1e-12)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("sigma", [0.1, 1e-5])
def test_least_amplitude_nears_the_gaussian_integral(dimensions, sigma):
    profile = Profile(ThermalState(Grid(dimensions, 4, 2**30, 1.0, 1.0), "maxwell", (sigma,)))
    assert 0.9 < profile.least_amplitude / (sigma * np.sqrt(np.pi) / 2) ** (dimensions / 2) <= 1


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("error", [0.1, 1e-4, 1e-8, 1e-13])
def test_rounded_profile_is_within_its_error(name, error):
    profile = make_profile(name)
    grid, rng = profile.grid, np.random.default_rng(1)
    rounded = RoundedProfile.within(profile, error)
    indices = rng.integers(grid.velocity_points, size=(grid.dimensions, 3000))
    velocities = grid.velocities()[indices]
    # Distances of every size, down to the cusp, and the extreme shifts.
    offsets = rng.normal(size=indices.shape) * np.geomspace(error / 100, 2, 3000)
    bulk = np.clip(velocities + offsets, -0.35, 0.35)
    amplitudes = np.cos(rounded.angles(list(rounded.shift_words(bulk)), list(indices)))
    miss = np.abs(amplitudes - PEAK * profile(np.linalg.norm(velocities - bulk, axis=0))).max()
    assert error / 30 < miss <= rounded.error <= error


def test_the_table_does_not_grow_with_the_walls():
    def table(points, velocity_max):
        state = ThermalState(Grid(3, 4, points, 1.0, velocity_max), "fermi-dirac", (1.0,))
        return RoundedProfile.within(Profile(state), 1e-6).segments.table

    assert table(2**6, 32.5).shape == table(2**20, 2**19 + 0.5).shape


def test_squared_distance_is_that_of_the_midpoints():
    block = SquaredDistance(2, 2, 2, 2)
    for shifts, velocities in itertools.product(range(16), repeat=2):
        pairs = zip(divmod(shifts, 4), divmod(velocities, 4), strict=True)
        exact = sum((4 * (i - Fraction(3, 2)) - (s - 2) + Fraction(1, 2)) ** 2 for s, i in pairs)
        assert block.action(shifts, velocities, 0)[2] == int(exact)


@pytest.mark.parametrize("widths", [(1, 1, 1, 1), (1, 3, 2, 4), (2, 2, 1, 4), (3, 1, 2, 3), (2, 6, 20, 24)])
def test_squared_distance_gates(widths):
    assert_verified(SquaredDistance(*widths))


@pytest.mark.parametrize(
    ("name", "points", "error", "style", "clamps"),
    [
        ("two hidden axes", 4, 0.03, Style("qrom"), False),
        ("cold", 16, 0.2, Style(gradient=True), True),
        ("maxwell", 4, 0.2, Style("qram"), True),
        ("fermi-dirac", 16, 0.1, Style(), True),
    ],
)
def test_rotation_gates(name, points, error, style, clamps):
    rounded = RoundedProfile.within(make_profile(name, points), error)
    assert (rounded.radius_bits < rounded.distance.root_bits) == clamps
    assert_verified(ProfileRotation(rounded, style))
