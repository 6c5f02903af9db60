"""Each setting's error at the values around a chosen grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vlasov_circuits.classical.convergence.errors import BITS, POSITIONS, RANGE, SPACING, TIME, Errors
from vlasov_circuits.classical.convergence.search import coarser
from vlasov_circuits.classical.convergence.trials import Candidate

_KEYS = {
    POSITIONS: "grid.position_points",
    SPACING: "grid.velocity_points",
    RANGE: "grid.velocity_max",
    BITS: "force.bits",
}
# In cell updates, what one more point of a scan may take.
_LEAST_ALLOWANCE = 2**24


@dataclass(frozen=True)
class ScanPoint:
    """The relative error that one value of a setting causes, in the target where it is largest."""

    setting: str
    value: float
    error: float
    chosen: bool


def setting_name(errors: Errors, grid: Candidate, source: str) -> str:
    """A source of error as `--set` names it."""
    return _KEYS.get(source) or (source == TIME and errors.trials.time_key(grid.scheme)) or source


def largest(values: np.ndarray) -> float:
    return float(values[np.argmax(np.abs(values))])


def _neighbours(grid: Candidate, source: str) -> Iterator[Candidate]:
    yield grid
    if source == RANGE:
        yield from (replace(grid, rung=grid.rung + rungs) for rungs in (-1, 1, -2, 2, -3))
        return
    yield {
        POSITIONS: replace(grid, position_points=2 * grid.position_points),
        SPACING: replace(grid, velocity_points=2 * grid.velocity_points),
        TIME: replace(grid, time=2 * grid.time),
        BITS: replace(grid, bits=(grid.bits or 0) + 2),
    }[source]
    step = grid
    for _ in range(4):
        step = replace(coarser(step, source) or step, rung=grid.rung)
        yield step


def scan(errors: Errors, grid: Candidate) -> list[ScanPoint]:
    """Vary one setting at a time, as far as that is quick beside the chosen grid's own trial."""
    trials, points = errors.trials, []
    allowance = max(_LEAST_ALLOWANCE, trials.work(grid) / 4)
    for source in errors.sources(grid):
        key, found = setting_name(errors, grid, source), {}
        for option in _neighbours(grid, source):
            quick = trials.fits(option) and errors.work(option, source) <= allowance
            if quick and (error := errors.own(option, source)) is not None:
                value = trials.settings(option)[key]
                found[value] = ScanPoint(key, value, largest(error), option == grid)
        points += [found[value] for value in sorted(found)]
    return points
