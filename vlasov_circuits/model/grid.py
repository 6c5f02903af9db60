"""The phase-space grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vlasov_circuits.errors import InputError

MAX_POINTS = 2**30
MAX_ARRAY_SIZE = 2**29

DIFFERENCES = {2: ((1,), 1), 4: ((8, -1), 6), 6: ((45, -9, 1), 30), 8: ((672, -168, 32, -3), 420)}
"""For each order, the numerators and the denominator of the w_m in f′ ≈ Σ_m w_m (f_(+m) − f_(−m))/2Δ."""


def require_positive(name: str, value: float) -> None:
    """Refuse a value that is not positive, or so extreme that products of a few such values overflow."""
    if not 1e-60 <= value <= 1e60:
        raise InputError(f"{name} must be a positive number (between 1e-60 and 1e60), not {value}")


def require_storable(what: str, size: int) -> None:
    """Refuse to build an array of `size` numbers that is past the limit."""
    if size > MAX_ARRAY_SIZE:
        raise InputError(
            f"{what} would hold {size:.3g} numbers, and the limit for one array is {MAX_ARRAY_SIZE:,}"
        )


@dataclass(frozen=True)
class Grid:
    """Periodic positions x_i = i Δx, and velocities u_i = −V + (i + 1) Δv within ±V.

    Attributes:
        dimensions: the number of position axes, which is also the number of velocity axes.
        position_points: points on each position axis.
        velocity_points: points on each velocity axis.
        box_size: the period L.
        velocity_max: V.
        order: of the central scheme's differences.
    """

    dimensions: int
    position_points: int
    velocity_points: int
    box_size: float
    velocity_max: float
    order: int = 2

    def __post_init__(self) -> None:
        if self.dimensions not in (1, 2, 3):
            raise InputError(f"grid.dimensions must be 1, 2 or 3, not {self.dimensions}")
        for name, least in (("position_points", 4), ("velocity_points", 2)):
            points = getattr(self, name)
            if not isinstance(points, int | np.integer) or points < least or points & (points - 1):
                raise InputError(f"grid.{name} must be a power of two, at least {least}, not {points}")
            if points > MAX_POINTS:
                raise InputError(f"grid.{name} is {points}, and the limit is 2^30")
        # Cell counts overflow NumPy's integers.
        for name in ("dimensions", "position_points", "velocity_points"):
            object.__setattr__(self, name, int(getattr(self, name)))
        require_positive("grid.box_size", self.box_size)
        require_positive("grid.velocity_max", self.velocity_max)
        if self.order not in DIFFERENCES:
            raise InputError(f"grid.order must be 2, 4, 6 or 8, not {self.order}")

    @property
    def weights(self) -> tuple[float, ...]:
        """The w_m of a central difference, for the hops of m = 1, 2, … steps. Their signs alternate."""
        numerators, denominator = DIFFERENCES[self.order]
        return tuple(numerator / denominator for numerator in numerators)

    @property
    def weight_sum(self) -> float:
        """Σ|w_m|, by which the norm of a difference can exceed that of order 2."""
        return sum(map(abs, self.weights))

    @property
    def distance_bits(self) -> int:
        """Qubits that hold m − 1 for any hop."""
        return (self.order // 2 - 1).bit_length()

    @property
    def position_bits(self) -> int:
        """Qubits of one position axis."""
        return self.position_points.bit_length() - 1

    @property
    def velocity_bits(self) -> int:
        """Qubits of one velocity axis."""
        return self.velocity_points.bit_length() - 1

    @property
    def index_bits(self) -> int:
        """The paper's w = lg N."""
        return self.dimensions * (self.position_bits + self.velocity_bits)

    @property
    def sparsity(self) -> int:
        """The paper's s: the number of hops from a cell."""
        return 2 * self.order * self.dimensions

    @property
    def hop_bits(self) -> int:
        """The width of a hop's number k."""
        return (self.sparsity - 1).bit_length()

    @property
    def position_step(self) -> float:
        """Δx = L/n."""
        return self.box_size / self.position_points

    @property
    def velocity_step(self) -> float:
        """Δv = 2V/(n + 1)."""
        return 2 * self.velocity_max / (self.velocity_points + 1)

    @property
    def largest_velocity(self) -> float:
        """The largest |u| on the grid, one step below V."""
        return self.velocity_step * (self.velocity_points - 1) / 2

    @property
    def fundamental_wavenumber(self) -> float:
        """2π/L."""
        return 2 * math.pi / self.box_size

    @property
    def position_shape(self) -> tuple[int, ...]:
        return (self.position_points,) * self.dimensions

    @property
    def velocity_shape(self) -> tuple[int, ...]:
        return (self.velocity_points,) * self.dimensions

    @property
    def position_cells(self) -> int:
        return self.position_points**self.dimensions

    @property
    def velocity_cells(self) -> int:
        return self.velocity_points**self.dimensions

    @property
    def cells(self) -> int:
        """The size N of the whole phase-space grid."""
        return self.position_cells * self.velocity_cells

    def rate(self, maxima: Sequence[float]) -> float:
        """Σ|w_m| · Σ(max|u|/Δx + max|F|/Δv), which bounds ‖A‖ for a force with these largest components."""
        streaming = self.dimensions * self.largest_velocity / self.position_step
        return self.weight_sum * (streaming + sum(maxima) / self.velocity_step)

    def positions(self) -> np.ndarray:
        """The points of one position axis."""
        return np.arange(self.position_points) * self.position_step

    def velocities(self) -> np.ndarray:
        """The points of one velocity axis, exactly symmetric about zero."""
        return (np.arange(self.velocity_points) - (self.velocity_points - 1) / 2) * self.velocity_step
