"""Refine the worst setting until the grid is good enough, and then coarsen whatever saves Toffolis."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vlasov_circuits.classical.continuum.modes import largest_index
from vlasov_circuits.classical.convergence.errors import Errors, Parts
from vlasov_circuits.classical.convergence.ladder import FEWEST_BITS, Candidate, Source, coarser, finer
from vlasov_circuits.errors import InputError

# In halves of the thermal scale.
_FIRST_RADIUS = 18


class Search:
    """A grid is good enough when, for each target, the sizes of all its errors sum to the tolerance or less.

    Args:
        doubts: the continuum's relative standard errors, which add in quadrature to the remainder.
        toffolis: the cost of a candidate.
    """

    def __init__(
        self, errors: Errors, doubts: np.ndarray, tolerance: float, toffolis: Callable[[Candidate], float]
    ) -> None:
        self.errors, self.trials = errors, errors.trials
        self._doubts, self._tolerance, self._toffolis = doubts, tolerance, toffolis
        self._fewest_positions = max(4, 2 ** (2 * largest_index(self.trials.original)).bit_length())

    def bounds(self, parts: Parts) -> np.ndarray:
        measured = sum(np.abs(part) for source, part in parts.items() if source != Source.REMAINDER)
        return measured + np.hypot(parts.get(Source.REMAINDER, 0), self._doubts)

    def passes(self, parts: Parts) -> bool:
        return bool(self.bounds(parts).max() <= self._tolerance)

    def unmeasured(self, grid: Candidate, parts: Parts) -> list[Source]:
        return [source for source in self.errors.sources(grid) if source not in parts]

    def accepts(self, grid: Candidate, parts: Parts) -> bool:
        """Two errors that both hide in the remainder might cancel there, so only one may."""
        return Source.REMAINDER in parts and self.passes(parts) and len(self.unmeasured(grid, parts)) <= 1

    def cheapest(self, family: Candidate, ceiling: float = math.inf) -> tuple[Candidate, bool]:
        """The best grid of this scheme, order and kind of step, and whether it passes below `ceiling`."""
        grid, met = self._refine(self._first(family), ceiling)
        if not met:
            return (self._relaxed(grid) if ceiling == math.inf else grid), False
        if grid.scheme == "spectral":
            grid = self._with_ball(self._rounded(grid))
        while True:
            before = grid
            for source in (Source.SPACING, Source.POSITIONS, Source.TIME, Source.BITS, Source.READOUT):
                grid = self._coarsen(grid, source)
            if grid == before:
                return grid, True

    def _first(self, family: Candidate) -> Candidate:
        time = 4 if self.trials.evolves or family.kicks else 1
        options = [
            replace(
                family, position_points=self._fewest_positions << octave, velocity_points=points, time=time
            )
            for octave in range(12)
            for points in (8, 4, 2)
        ]
        for grid in options:
            if self.trials.fits(grid):
                return grid
        raise InputError(f"not even the coarsest grid can be tried: {self.trials.refusals[options[2]]}")

    def _relaxed(self, grid: Candidate) -> Candidate:
        """A grid that falls short, without the steps that its other errors make pointless."""
        bound = self.bounds(self.errors.parts(grid)).max()
        while Source.TIME in self.errors.sources(grid) and (fewer := coarser(grid, Source.TIME)):
            error = self.errors.own(fewer, Source.TIME)
            if error is None or np.abs(error).max() > bound / 20:
                break
            grid = fewer
        return grid

    def _measure(self, grid: Candidate) -> Parts:
        """The errors, cheapest first, until they are known to be too large or are complete."""
        for source in (Source.TIME, Source.BITS):
            error = self.errors.own(grid, source) if source in self.errors.sources(grid) else None
            if error is not None and not self.passes({source: error}):
                return {source: error}
        parts = self.errors.parts(grid)
        return self.errors.complete(grid) if self.passes(parts) else parts

    def _refine(self, grid: Candidate, ceiling: float, held: Source | None = None) -> tuple[Candidate, bool]:
        seen = {grid}
        while ceiling == math.inf or self._toffolis(grid) < ceiling:
            parts = self._measure(grid)
            if self.accepts(grid, parts):
                return grid, True
            moves = (move for move in self._moves(grid, parts, held) if move not in seen)
            if (better := next(filter(self.trials.fits, moves), None)) is None:
                break
            seen.add(grid := better)
        return grid, False

    def _moves(self, grid: Candidate, parts: Parts, held: Source | None) -> Iterator[Candidate]:
        """Moves that should lower the error, the most promising first."""
        worst = int(np.argmax(self.bounds(parts)))
        sizes = {source: abs(float(part[worst])) for source, part in parts.items()}
        sizes[Source.POSITIONS] = sizes.get(Source.POSITIONS, 0) + sizes.pop(Source.REMAINDER, 0)
        sizes[Source.SPACING] = sizes.get(Source.SPACING, 0) + sizes.pop(Source.RANGE, 0)
        room = self._tolerance - self._doubts[worst]
        if held and sizes.get(held, 0) > room and held != Source.SPACING:
            # A few positions can magnify another setting's error.
            if held != Source.POSITIONS and sizes[held] < 3 * room and self.errors.is_small(grid):
                yield finer(grid, Source.POSITIONS)
            return
        order = sorted(sizes, key=lambda source: -sizes[source])
        order = [source for source in order if sizes[source] > max(sizes.values()) / 4 or held]
        # Steps and bits take no qubits, so they go first whenever they can do the job alone.
        free = sorted({Source.TIME, Source.BITS} & sizes.keys() - {held}, key=lambda source: -sizes[source])
        if free and sum(sizes[source] for source in sizes if source not in free) < 0.95 * room:
            order.insert(0, free[0])
        may_grow = held is None or self.errors.is_small(grid)
        for source in order:
            if source == Source.SPACING:
                yield from self._rebalanced(grid, parts, worst) if may_grow or held == Source.SPACING else ()
            if source == held or sizes[source] < room / 20:
                continue
            if source in (Source.TIME, Source.BITS) or (source == Source.POSITIONS and may_grow):
                yield finer(grid, source)
            elif source == Source.SPACING and may_grow:
                rungs = 2 if abs(parts[Source.RANGE][worst]) > abs(parts[Source.SPACING][worst]) else 1
                yield replace(grid, velocity_points=2 * grid.velocity_points, rung=grid.rung + rungs)

    def _rebalanced(self, grid: Candidate, parts: Parts, worst: int) -> Iterator[Candidate]:
        """A wider or a narrower range with as many points, if that is clearly better."""
        if Source.RANGE not in parts or Source.SPACING not in parts:
            return
        wider = abs(parts[Source.RANGE][worst]) > abs(parts[Source.SPACING][worst])
        moved = replace(grid, rung=grid.rung + (1 if wider else -1))
        limit = 0.9 * (abs(parts[Source.RANGE]) + abs(parts[Source.SPACING])).max()
        total = np.zeros(len(self._doubts))
        # The error that this move makes worse is the likelier to rule it out.
        for source in (Source.SPACING, Source.RANGE) if wider else (Source.RANGE, Source.SPACING):
            error = self.errors.own(moved, source)
            if error is None or (total := total + abs(error)).max() > limit:
                return
        yield moved

    def _promising(self, grid: Candidate, good: Candidate) -> bool:
        """Whether it would pass with the remainder of a good grid, which takes no trial at full size."""
        remainder = self.errors.complete(good)[Source.REMAINDER]
        return self.trials.fits(grid) and self.passes(self.errors.parts(grid) | {Source.REMAINDER: remainder})

    def _improves(self, grid: Candidate, good: Candidate) -> bool:
        return self._toffolis(grid) < self._toffolis(good) and self.accepts(grid, self.errors.complete(grid))

    def _rounded(self, grid: Candidate) -> Candidate:
        """The same grid with its force in enough bits to matter little, if that is cheaper."""
        # Shaped rounding needs about three bits fewer.
        least = max(FEWEST_BITS, math.ceil(-math.log2(self._tolerance)) + (-2 if grid.kicks else 1))
        for rounded in (replace(grid, bits=bits) for bits in range(least, least + 8, 2)):
            if self._promising(rounded, grid) and self._improves(rounded, grid):
                return rounded
        return grid

    def _with_ball(self, grid: Candidate) -> Candidate:
        """The same grid, read out from a ball of velocities if that is good enough and cheaper."""
        ball = replace(grid, radius=_FIRST_RADIUS)
        return ball if self._promising(ball, grid) and self._improves(ball, grid) else grid

    def _coarsen(self, grid: Candidate, source: Source) -> Candidate:
        """Go down one setting's ladder as far as looks safe, or one rung more with the others made finer."""
        ladder, step = [], coarser(grid, source)
        while source in (Source.TIME, Source.BITS, Source.READOUT) and step and self._promising(step, grid):
            ladder.append(step)
            step = coarser(step, source)
        for option in reversed(ladder):
            if self._improves(option, grid):
                return option
        step = coarser(grid, source)
        if step is None or step.position_points < self._fewest_positions or not self.trials.fits(step):
            return grid
        repaired, met = self._refine(step, self._toffolis(grid), held=source)
        return repaired if met else grid
