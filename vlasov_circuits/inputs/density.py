"""Density cubes as a source of gravity."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema, sources
from vlasov_circuits.inputs.arrays import open_array_at
from vlasov_circuits.inputs.epochs import arrange
from vlasov_circuits.inputs.fields import contrast_modes
from vlasov_circuits.inputs.recent import SHARED, stamp
from vlasov_circuits.model.arrays import LazyArray
from vlasov_circuits.model.grid import Grid, require_storable


def density_source(
    section: schema.DensitySection, grid: Grid, base: Path, notes: list[str]
) -> sources.Source:
    """Cubes whose entry [i, j, k] samples the box at (i, j, k) L/n."""
    groups = sources.list_files(section.paths, base)
    files = [file for group in groups for file in group]
    sources.require_few(len(files))
    redshifts = sources.match_redshifts(section.redshifts, [len(group) for group in groups])
    cubes = [open_array_at(*file) for file in files]
    for cube in cubes:
        if not grid.dimensions <= len(cube.shape) <= 3 or len(set(cube.shape)) != 1 or cube.shape[0] < 3:
            raise InputError(
                f"{cube.name} has shape {cube.shape}, but a density cube has the shape (n, n, n) with n ≥ 3"
            )
        require_storable(cube.name, cube.size)
    stamps = [(stamp(path), member) for path, member in files]
    names = [path.name for path, _ in files]
    epochs, members = arrange(redshifts, names)
    notes.append(sources.describe_files(names, redshifts, len(members)))
    if any(len(cube.shape) > grid.dimensions for cube in cubes):
        notes.append(f"The cubes are averaged over all but their first {grid.dimensions} axes.")
    coarsest = min(cube.shape[0] for cube in cubes)
    if coarsest < grid.position_points:
        notes.append(f"A cube has only {coarsest} points a side, so the force lacks the grid's finer modes.")
    quantity: str = section.quantity or ""
    if not quantity:
        # The latest cube is the most clustered, and so the hardest to mistake.
        latest = members[0][-1]
        statistics = SHARED.get(stamps[latest], partial(_statistics, cubes[latest]))
        quantity = _infer_quantity(cubes[latest].name, *statistics)
        reason = "it is nowhere negative" if quantity == "density" else "its mean is zero"
        notes.append(f"The cubes hold the {quantity}, inferred from {names[latest]}: {reason}.")
    fields: list[list[sources.Field]] = [
        [_Cube(cubes[index], stamps[index], quantity, section.quantity is None) for index in member]
        for member in members
    ]
    return sources.FileSource(epochs, fields, grid.dimensions)


class _Cube(sources.Field):
    def __init__(self, cube: LazyArray, identity: Hashable, quantity: str, inferred: bool) -> None:
        self.key, self.resolution = (identity, quantity, inferred), cube.shape[0]
        self._cube, self._quantity, self._inferred = cube, quantity, inferred

    def modes(self, dimensions: int, points: int) -> np.ndarray:
        return contrast_modes(_contrast(self._cube, self._quantity, self._inferred, dimensions), points)


def _statistics(cube: LazyArray) -> tuple[float, float, float]:
    """The minimum, the mean and the root mean square."""
    parts = np.array([(block.min(), block.sum(), (block**2).sum()) for _, block in cube.scan()])
    return parts[:, 0].min(), parts[:, 1].sum() / cube.size, (parts[:, 2].sum() / cube.size) ** 0.5


def _infer_quantity(name: str, least: float, mean: float, size: float) -> str:
    if least >= 0 and mean > 0:
        return "density"
    if abs(mean) <= 0.01 * size:
        return "contrast"
    raise InputError(
        f"{name} is neither a density (its minimum is {least:.3g}) nor a contrast (its mean is {mean:.3g}); "
        'set force.quantity to "density" or "contrast"'
    )


def _contrast(cube: LazyArray, quantity: str, inferred: bool, dimensions: int) -> np.ndarray:
    """The contrast on the grid's axes, up to a constant."""
    values = cube.load()
    mean = values.mean()
    if (
        inferred
        and _infer_quantity(cube.name, values.min(), mean, np.vdot(values, values) ** 0.5 / cube.size**0.5)
        != quantity
    ):
        raise InputError(f"{cube.name} does not hold the {quantity}, as other cubes do; see force.quantity")
    if quantity == "density" and not mean > 1e-3 * max(values.max(), 0) / cube.size:
        raise InputError(f"{cube.name} has the mean {mean:.3g}, so it is no density; see force.quantity")
    if values.ndim > dimensions:
        values = values.mean(axis=tuple(range(dimensions, values.ndim)))
    return values / mean if quantity == "density" else values
