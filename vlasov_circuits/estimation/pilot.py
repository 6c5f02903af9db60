"""A short run that sets the length of the closing run, and pays for its own noise without a margin.

Where the pilot reads too high, the closing run is too short and misses more often; where it reads too low,
less often. So each candidate θ is tested at a failure probability that depends on the pilot's error at that
θ, and whose mean over the pilot's noise is the stated one.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vlasov_circuits.estimation.accuracy import Interval
from vlasov_circuits.estimation.window import Kaiser, Window

_LIGHTEST, _HEAVIEST = 0.5, 12.0
# The cells of the pilot's error, in units of 1/length.
_EDGES = np.concatenate([np.arange(0, 5, 1 / 40), np.geomspace(5, 30, 40)])


@dataclass(frozen=True)
class Pilot:
    """All but the `reading` is chosen before the pilot runs.

    Attributes:
        least: a lower reading is not used. It shows that the scouts were wrong, and they go on.
        exponent: the allowed error grows about as θ to this power.
        state_error: of the pilot's circuit.
    """

    window: Window
    reading: float
    least: float
    exponent: float
    shape: Kaiser
    state_error: float

    def share(self, angles: Interval) -> float:
        """A multiple of the failure probability that every θ between these two may use.

        For each θ it is at most a weight whose mean over the readings that are used is 1.
        """
        ends = np.maximum(angles, 1e-300)
        cells, scattered = _cells(self.window), self.window.scattered
        readings = np.add.outer(ends, np.multiply.outer([-1, 1], _EDGES) / self.window.length)
        folded = (readings < 0) | (readings > math.pi / 2)
        used = (readings >= self.least) & ~folded
        # A weight is monotone in θ and in the error, so a cell's corners bound it, unless it is folded.
        weights = np.where(folded, _HEAVIEST, self._weight(ends[:, None, None], readings))
        weights = _corners(weights).max(axis=0) * _corners(used | folded).any(axis=0)
        total = float((weights * cells).sum()) + (1 - 2 * float(cells.sum()) + scattered) * _HEAVIEST
        chance = max(float((_corners(used).all(axis=0) * cells).sum()) - scattered, 0.0)
        # An error in the pilot's state moves the square root of any mean by at most as much.
        root = max(math.sqrt(chance) - self.state_error, 0.0)
        root /= math.sqrt(total) + self.state_error * math.sqrt(_HEAVIEST)
        return float(self._weight(ends, self.reading).min()) * max(root**2, 1 / _HEAVIEST)

    def _weight(self, angles: np.ndarray, readings: np.ndarray | float) -> np.ndarray:
        """How much more often than planned a run that is sized for the reading would miss the angle."""
        shape = self.shape
        ratios = np.clip(angles / np.maximum(readings, 1e-300), 1e-3, 1e3) ** self.exponent
        missed = np.interp(shape.half_width * ratios, shape.errors, shape.failures)
        return np.clip(
            missed / np.interp(shape.half_width, shape.errors, shape.failures), _LIGHTEST, _HEAVIEST
        )


def _corners(values: np.ndarray) -> np.ndarray:
    """From values by end of θ, sign and edge, the four at each cell's corners."""
    return np.concatenate([values[..., :-1], values[..., 1:]])


@lru_cache(maxsize=1024)
def _cells(window: Window) -> np.ndarray:
    """The chance of an error in each cell on one side of zero, but for what the window's steps scatter."""
    return np.diff(window.within(_EDGES / window.length)) / 2
