"""Density cubes as a source of gravity."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from vlasov_circuits.cosmology.fields import assignment_window, slab_modes
from vlasov_circuits.cosmology.source import Source
from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema, sources
from vlasov_circuits.inputs.arrays import open_array_at
from vlasov_circuits.inputs.recent import SHARED, stamp
from vlasov_circuits.inputs.slices import arrange
from vlasov_circuits.model.arrays import LazyArray
from vlasov_circuits.model.grid import Grid

MAX_CUBE_POINTS = 4096
# The points a side among which each mass assignment shares a particle.
_WINDOW_ORDERS = {"none": 0, "ngp": 1, "cic": 2, "tsc": 3, "pcs": 4}


def density_source(
    section: schema.DensitySection, grid: Grid, base: Path, notes: list[str], finest: float, accuracy: float
) -> Source:
    """Cubes whose entry [i, j, k] samples the box at (i, j, k) L/n.

    Args:
        finest, accuracy: the targets' largest wavenumber and their relative accuracy, for the notes.
    """
    groups = sources.list_files(section.paths, base)
    files = [file for group in groups for file in group]
    sources.require_few(len(files))
    redshifts = sources.match_redshifts(section.redshifts, [len(group) for group in groups])
    cubes = [_checked(open_array_at(*file), grid.dimensions) for file in files]
    stamps = [(stamp(path), member) for path, member in files]
    names = [path.name for path, _ in files]
    epochs, members = arrange(redshifts, names, notes)
    if any(len(cube.shape) > grid.dimensions for cube in cubes):
        notes.append(f"The cubes are averaged over all but their first {grid.dimensions} axes.")
    coarsest = min(cube.shape[0] for cube in cubes)
    if coarsest < grid.position_points:
        notes.append(f"A cube has only {coarsest} points a side, so the force lacks the grid's finer modes.")
    if section.window is None:
        notes += _window_notes(finest / grid.fundamental_wavenumber / coarsest, accuracy)
    quantity: str = section.quantity or ""
    if not quantity:
        # The latest cube is the most clustered, and so the hardest to mistake.
        latest = members[0][-1]
        quantity = SHARED.get(stamps[latest], partial(_statistics, cubes[latest])).quantity(
            cubes[latest].name
        )
        reason = "it is nowhere negative" if quantity == "density" else "its mean is zero"
        notes.append(f"The cubes hold the {quantity}, inferred from {names[latest]}: {reason}.")
    reading = _Reading(quantity, section.quantity is None, _WINDOW_ORDERS[section.window or "none"])
    fields: list[list[sources.Field]] = [
        [_Cube(cubes[index], names[index], stamps[index], reading) for index in member] for member in members
    ]
    return sources.FileSource(epochs, fields, grid)


def _checked(cube: LazyArray, dimensions: int) -> LazyArray:
    if not dimensions <= len(cube.shape) <= 3 or len(set(cube.shape)) != 1 or cube.shape[0] < 3:
        raise InputError(
            f"{cube.name} has shape {cube.shape}, but a density cube has the shape (n, n, n) with n ≥ 3"
        )
    if cube.size > MAX_CUBE_POINTS**3:
        raise InputError(
            f"{cube.name} has shape {cube.shape}, and the limit is {MAX_CUBE_POINTS:,} points a side"
        )
    return cube


def _window_notes(cycles_per_cell: float, accuracy: float) -> list[str]:
    loss = 1 - np.sinc(min(cycles_per_cell, 0.5)) ** (2 * _WINDOW_ORDERS["cic"])
    if loss <= accuracy:
        return []
    return [
        "The cubes are taken as they are. If a mass assignment made them, its window lowers the finest "
        f"target's power, by about {loss:.0%} for cloud-in-cell. Set force.window to say which it was: ngp, "
        "cic, tsc, pcs or none."
    ]


@dataclass
class _Statistics:
    """Of the values that have been seen."""

    least: float = math.inf
    most: float = -math.inf
    total: float = 0.0
    squares: float = 0.0
    count: int = 0

    def watching(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for block in blocks:
            self.least, self.most = min(self.least, block.min()), max(self.most, block.max())
            self.total += block.sum()
            self.squares += float(np.vdot(block, block))
            self.count += block.size
            yield block

    @property
    def mean(self) -> float:
        return self.total / self.count

    def quantity(self, name: str) -> str:
        if self.least >= 0 and self.mean > 0:
            return "density"
        if abs(self.mean) <= 0.01 * math.sqrt(self.squares / self.count):
            return "contrast"
        raise InputError(
            f"{name} is neither a density (its minimum is {self.least:.3g}) nor a contrast (its mean is "
            f'{self.mean:.3g}); set force.quantity to "density" or "contrast"'
        )


def _statistics(cube: LazyArray) -> _Statistics:
    statistics = _Statistics()
    for _ in statistics.watching(block for _, block in cube.scan()):
        pass
    return statistics


@dataclass(frozen=True)
class _Reading:
    """What the cubes hold, whether that was inferred, and the order of their mass assignment."""

    quantity: str
    inferred: bool
    window: int


class _Cube(sources.Field):
    def __init__(self, cube: LazyArray, name: str, identity: Hashable, reading: _Reading) -> None:
        self.name, self.key, self.resolution = name, (identity, reading), cube.shape[0]
        self._cube, self._reading = cube, reading

    def modes(self, dimensions: int, points: int) -> np.ndarray:
        cube, reading, statistics = self._cube, self._reading, _Statistics()
        modes = slab_modes(statistics.watching(cube.slabs()), cube.slab_axis, cube.shape, dimensions, points)
        if reading.inferred and statistics.quantity(cube.name) != reading.quantity:
            raise InputError(
                f"{cube.name} does not hold the {reading.quantity}, as other cubes do; see force.quantity"
            )
        if reading.quantity == "density":
            if not statistics.mean > 1e-3 * max(statistics.most, 0) / cube.size:
                raise InputError(
                    f"{cube.name} has the mean {statistics.mean:.3g}, so it is no density; see force.quantity"
                )
            modes /= statistics.mean
        if reading.window:
            modes /= assignment_window(points, dimensions, cube.shape[0], reading.window)
        return modes
