"""What snapshots, density cubes and transfer tables have in common: matter at several epochs."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.cosmology.fields import mode_indices
from vlasov_circuits.cosmology.source import Source, weight_at
from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.arrays import GivenArray, Place, split_reference
from vlasov_circuits.inputs.locations import expand
from vlasov_circuits.inputs.recent import SHARED
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.recent import Recent

MAX_FILES = 4096
_CACHED_CELLS = 2**26
_SHARED_CELLS = 2**15
# Growth is checked up to this wavenumber in h/Mpc, where it is nearly linear, and on at most this many
# points.
_LINEAR_WAVENUMBER, _MOST_CHECKED_POINTS = 0.1, 64


class Field(ABC):
    """One file's contrast.

    Attributes:
        name: what messages call it.
        key: equal for fields that are equal.
        resolution: as for a source.
    """

    name: str
    key: Hashable
    resolution: int

    @abstractmethod
    def modes(self, dimensions: int, points: int) -> np.ndarray:
        """Read the file, and project it on its first axes."""


class FileSource(Source):
    """One field for each member and epoch, which is read when it is first needed."""

    def __init__(self, epochs: np.ndarray, fields: list[list[Field]], grid: Grid) -> None:
        self.epochs, self.members, self.settings = epochs, len(fields), {}
        self.resolution = max(field.resolution for member in fields for field in member)
        self._fields, self._dimensions = fields, grid.dimensions
        self._fundamental = grid.fundamental_wavenumber
        self._recent: dict[int, Recent] = {}
        self._shells = Recent(2)

    def matter(self, member: int, weights: np.ndarray, points: int) -> np.ndarray:
        total = np.zeros((points,) * (self._dimensions - 1) + (points // 2 + 1,), dtype=complex)
        for field, weight in zip(self._fields[member], weights, strict=True):
            if np.any(weight):
                total += self._for_each_mode(weight, points) * self._modes(field, points)
        return total

    def _for_each_mode(self, weight: np.ndarray, points: int) -> np.ndarray:
        if np.ndim(weight) == 0:
            return weight
        wavenumbers, shells = self._shells.get(points, partial(self._find_shells, points))
        return np.asarray(weight_at(weight, wavenumbers)[shells])

    def _find_shells(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """The distinct lengths of k, and each mode's place among them."""
        squares = np.asarray(sum(index**2 for index in mode_indices(points, self._dimensions)))
        distinct, shells = np.unique(squares, return_inverse=True)
        return self._fundamental * np.sqrt(distinct), shells.reshape(squares.shape)

    def growth_warnings(self, growth: np.ndarray, points: int) -> list[str]:
        """The first member's longest waves, from each epoch to the next.

        A slip is the same in all members.
        """
        if len(self.epochs) == 1:
            return []
        points = points if points <= _MOST_CHECKED_POINTS else 16
        wavenumbers, shells = self._shells.get(points, partial(self._find_shells, points))
        long = wavenumbers[shells] <= max(_LINEAR_WAVENUMBER, 1.01 * self._fundamental)
        fields = self._fields[0]
        waves = [self._modes(field, points)[long] for field in fields]
        # Projecting on the strongest field keeps the shot noise of a weak one out.
        strongest = max(waves, key=lambda wave: float(np.linalg.norm(wave)))
        sizes = np.array([np.vdot(strongest, wave).real for wave in waves])
        if sizes.max() < 1e-20:
            return []
        expected = np.diff(np.log(growth))
        found = np.diff(np.log(np.maximum(sizes, 1e-6 * sizes.max())))
        # Neutrinos slow the growth, and in a small box even the longest waves are nonlinear.
        allowed = (0.1 + 0.15 * expected) * max(1, self._fundamental / _LINEAR_WAVENUMBER)
        worst = int(np.argmax(np.abs(found - expected) / allowed))
        if abs(found[worst] - expected[worst]) <= allowed[worst]:
            return []
        before, after = (
            f"{fields[at].name} (z = {1 / self.epochs[at] - 1:.3g})" for at in (worst, worst + 1)
        )
        return [
            f"structure does not grow as the redshifts say: from {before} to {after} its longest waves "
            f"change by a factor of {np.exp(found[worst]):.2g}, where linear growth gives "
            f"{np.exp(expected[worst]):.2g}. Check that force.redshifts holds redshifts, not scale factors, "
            "in the order of force.paths, and that the files are of one run"
        ]

    def _modes(self, field: Field, points: int) -> np.ndarray:
        cells, key = points**self._dimensions, (field.key, self._dimensions, points)
        read = partial(field.modes, self._dimensions, points)
        recent = self._recent.setdefault(points, Recent(max(3, _CACHED_CELLS // cells)))
        return recent.get(key, partial(SHARED.get, key, read) if cells <= _SHARED_CELLS else read)


def list_files(paths: list[Any], base: Path) -> list[list[tuple[Place, str]]]:
    """Expand `force.paths` into one list, or one for each inner list, of paths and array names."""
    nested = all(isinstance(item, list) for item in paths)
    groups = []
    for group in paths if nested else [paths]:
        if not group or not all(isinstance(item, str) for item in group):
            raise InputError(
                "force.paths must be a name, a list of names, or one such list for each realisation"
            )
        groups.append([place for item in group for place in _places(item, base)])
    return groups


def _places(item: str, base: Path) -> list[tuple[Place, str]]:
    if isinstance(item, GivenArray):
        return [(item, "")]
    name, member = split_reference(item)
    return [(path, member) for path in expand(name, base)]


def match_redshifts(redshifts: list[float], counts: list[int]) -> list[float]:
    """A redshift for every file, when the lists of files have these lengths."""
    if len(redshifts) == sum(counts):
        return redshifts
    if len(redshifts) == 1 or all(count == len(redshifts) for count in counts):
        return redshifts * (sum(counts) // len(redshifts))
    raise InputError(f"force.redshifts has {len(redshifts)} values for {sum(counts)} files in force.paths")


def require_few(count: int) -> None:
    if count > MAX_FILES:
        raise InputError(f"force.paths names {count} inputs, and the limit is {MAX_FILES}")
