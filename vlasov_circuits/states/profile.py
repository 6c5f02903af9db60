"""The thermal profile g as a function of speed: the bounds that size its circuit without any data."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from vlasov_circuits.arguments import Keyed
from vlasov_circuits.model.initial import ThermalState

_BINS = (1024, 48, 32)
# Beyond this many thermal scales, g² adds under a thousandth to its integral.
_REACH = 7


class Profile(Keyed):
    """A thermal state's g and its velocity grid, without the fields that depend on position.

    Attributes:
        largest_shift: the largest component of the bulk velocity.
    """

    def __init__(self, initial: ThermalState) -> None:
        # Counts are remembered by shape, which must not keep the fields in memory.
        self._initial = replace(initial, contrast_table=None, bulk_velocity_table=None)
        self.grid = initial.grid
        self.largest_shift = initial.largest_bulk_velocity
        self._hidden_axes = initial.hidden_axes
        flavours = (initial.kind, tuple(initial.scales), initial.heights, self._hidden_axes)
        self.shape = self._key = (self.grid, flavours, self.largest_shift)

    def __call__(self, speeds: np.ndarray) -> np.ndarray:
        """g, which falls from g(0) = 1."""
        return self._initial.profile(speeds)

    @property
    def slope(self) -> float:
        """A bound on |g′|. A mixture is an average of its flavours, of which the coldest is the steepest."""
        # With F = 1/(e^s + 1): 2|F′(0)|; ∫|F′|/∫F; and the largest sF/∫sF.
        bound = 0.607 if self._initial.is_product else (0.5, 0.722, 0.339)[self._hidden_axes]
        return bound / self._initial.smallest_scale

    def curvature(self, least_speed: float) -> float:
        """A bound on |g″| from a positive speed upwards."""
        scale = self._initial.smallest_scale
        if self._initial.is_product:
            bound = 1.0
        elif self._hidden_axes == 1:
            # Integrating the cusp over one axis leaves a term s² ln s.
            bound = (1 + math.asinh(scale / least_speed) / 2) / math.log(4)
        else:
            bound = 0.608 if self._hidden_axes else 0.193
        return bound / scale**2

    @cached_property
    def least_amplitude(self) -> float:
        """A lower bound on the root mean square of g(‖v − v_b‖) over the velocity grid, for every v_b.

        On each axis, the k-th nearest point is within kΔv/2, or no farther than it is at the largest shift.
        The points are taken in bins, each at its farthest, so the time does not grow with the grid.
        """
        grid, initial = self.grid, self._initial
        points, step = grid.velocity_points, grid.velocity_step
        hottest = max(scale for scale, weight in zip(initial.scales, initial.weights, strict=True) if weight)
        last = min(points, math.ceil(2 * _REACH * hottest / step))
        bins = _BINS[grid.dimensions - 1]
        if last <= bins:
            ranks = np.arange(last + 1.0)
        else:
            core = min(max(2 * initial.smallest_scale / step, 1), last)
            ranks = np.rint(np.geomspace(core, last + core, bins + 1) - core)
        at_extreme = self.largest_shift - grid.largest_velocity + (ranks[1:] - 1) * step
        distances = np.maximum(ranks[1:] * step / 2, at_extreme)
        axes = np.meshgrid(*[distances**2] * grid.dimensions, indexing="ij", sparse=True)
        mean_square = self(np.sqrt(sum(axes))) ** 2
        for _ in range(grid.dimensions):
            mean_square = mean_square @ (np.diff(ranks) / points)
        return math.sqrt(float(mean_square))
