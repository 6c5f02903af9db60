"""A source of gravity through time: as the continuum's inputs, and as tables on a problem's grid."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from vlasov_circuits.inputs.background import Background
from vlasov_circuits.inputs.epochs import slice_weights
from vlasov_circuits.inputs.fields import FieldArray, inflow, to_positions
from vlasov_circuits.inputs.recent import Recent
from vlasov_circuits.inputs.sources import Source
from vlasov_circuits.model.continuum import MAX_RESOLUTION, ContinuumInputs
from vlasov_circuits.model.grid import Grid


@dataclass(frozen=True, eq=False)
class History(ContinuumInputs):
    """A source in an expanding background, from its first epoch on.

    Attributes:
        duration: the problem's.
        gives_contrast: the initial contrast is the source's, and not a table of the user's.
        gives_flow: likewise for the bulk velocity.
    """

    source: Source
    background: Background
    grid: Grid
    duration: float
    gives_contrast: bool
    gives_flow: bool
    _slice: Recent = field(default_factory=lambda: Recent(1), repr=False)

    @property
    def members(self) -> int:
        return self.source.members

    @property
    def epochs(self) -> int:
        return len(self.source.epochs)

    @property
    def resolution(self) -> int:
        points = self.source.resolution
        return min(max(points + points % 2, 4), MAX_RESOLUTION[self.grid.dimensions])

    @property
    def settings(self) -> dict[str, Any]:
        return self.source.settings

    def _scale_factors(self, times: np.ndarray) -> np.ndarray:
        first, last = self.source.epochs[[0, -1]]
        return self.background.scale_factor_after(
            first, np.minimum(times, self.background.elapsed(first, last))
        )

    def times(self, steps: int) -> np.ndarray:
        first, end = self.source.epochs[0], self._scale_factors(np.array([self.duration]))[0]
        evolving = float(self.background.elapsed(first, end))
        # A frozen field gets its share of the steps by time.
        frozen = round(steps * max(1 - evolving / self.duration, 0))
        times = self.background.elapsed(first, np.linspace(first, end, steps - frozen + 1))
        times = np.append(times, np.linspace(times[-1], self.duration, frozen + 1)[1:])
        times[-1] = self.duration
        return times

    def weights(self, times: np.ndarray) -> np.ndarray:
        edges = self._scale_factors(np.asarray(times))
        return slice_weights(tuple(np.diff(times)), edges, self.source.epochs, self.background)

    def matter(self, member: int, weights: np.ndarray, points: int) -> np.ndarray:
        return self.source.matter(member, weights, points)

    def contrast(self, member: int, points: int) -> np.ndarray | None:
        return self.source.neutrino_contrast(member, points) if self.gives_contrast else None

    def flow(self, member: int, points: int) -> np.ndarray | None:
        return self.source.neutrino_rate(member, points) if self.gives_flow else None

    def force_table(self, weights: np.ndarray) -> FieldArray:
        """The force on the grid, with one slice for each row of weights."""
        leading = (self.members, len(weights), self.grid.dimensions)
        return FieldArray("the gravitational force", leading, self.grid, partial(self._force, weights))

    def _force(self, weights: np.ndarray, member: int, index: int, axis: int) -> np.ndarray:
        compute = partial(self.matter, member, weights[index], self.grid.position_points)
        return inflow(self._slice.get((member, weights[index].tobytes()), compute), self.grid, axis)

    def contrast_table(self) -> FieldArray:
        return FieldArray("the linear neutrino contrast", (self.members,), self.grid, self._contrast)

    def _contrast(self, member: int) -> np.ndarray:
        return to_positions(self.source.neutrino_contrast(member, self.grid.position_points), self.grid)

    def bulk_velocity_table(self) -> FieldArray:
        leading = (self.members, self.grid.dimensions)
        return FieldArray("the linear bulk velocity", leading, self.grid, self._bulk_velocity)

    def _bulk_velocity(self, member: int, axis: int) -> np.ndarray:
        return inflow(self.source.neutrino_rate(member, self.grid.position_points), self.grid, axis)
