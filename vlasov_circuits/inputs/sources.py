"""What snapshots, density cubes and transfer tables have in common: matter at several epochs."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.arrays import GivenArray, Place, split_reference
from vlasov_circuits.inputs.locations import expand
from vlasov_circuits.inputs.recent import SHARED, Recent

MAX_FILES = 4096
_CACHED_CELLS = 2**26
_SHARED_CELLS = 2**15


class Source(ABC):
    """The matter that pulls on the neutrinos. Modes are as in `fields`, on any even number of points.

    Attributes:
        epochs: rising scale factors.
        members: the number of realisations.
        resolution: the points a side that hold all its modes.
        has_contrast: it knows the neutrinos' contrast at the first epoch.
        has_rate: it knows that contrast's rate of change too.
    """

    epochs: np.ndarray
    members: int
    resolution: int
    has_contrast = False
    has_rate = False

    @property
    def settings(self) -> dict[str, Any]:
        """The overrides that keep it the same on another grid."""
        return {}

    @abstractmethod
    def matter(self, member: int, weights: np.ndarray, points: int) -> np.ndarray:
        """The modes of the sum of the epochs' contrasts, with these weights."""

    def neutrino_contrast(self, member: int, points: int) -> np.ndarray:
        """The modes of δ_ν at the first epoch."""
        raise TypeError("this source has no neutrinos")

    def neutrino_rate(self, member: int, points: int) -> np.ndarray:
        """The modes of dδ_ν/ds at the first epoch."""
        raise TypeError("this source has no neutrinos")


class Field(ABC):
    """One file's contrast.

    Attributes:
        key: equal for fields that are equal.
        resolution: as for a source.
    """

    key: Hashable
    resolution: int

    @abstractmethod
    def modes(self, dimensions: int, points: int) -> np.ndarray:
        """Read the file, and project it on its first axes."""


class FileSource(Source):
    """One field for each member and epoch, which is read when it is first needed."""

    def __init__(self, epochs: np.ndarray, fields: list[list[Field]], dimensions: int) -> None:
        self.epochs, self.members = epochs, len(fields)
        self.resolution = max(field.resolution for member in fields for field in member)
        self._fields, self._dimensions = fields, dimensions
        self._recent: dict[int, Recent] = {}

    def matter(self, member: int, weights: np.ndarray, points: int) -> np.ndarray:
        total = np.zeros((points,) * (self._dimensions - 1) + (points // 2 + 1,), dtype=complex)
        for field, weight in zip(self._fields[member], weights, strict=True):
            if weight:
                total += weight * self._modes(field, points)
        return total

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


def describe_files(names: list[str], redshifts: list[float], members: int) -> str:
    """A note that shows which file was taken for which redshift."""
    pairs = [f"{name} (z = {redshift:.4g})" for name, redshift in zip(names, redshifts, strict=True)]
    shown = pairs if len(pairs) <= 8 else [*pairs[:4], f"{len(pairs) - 6} more", *pairs[-2:]]
    ensemble = f" Files at equal redshifts form an ensemble of {members}." if members > 1 else ""
    return f"Input: {', '.join(shown)}.{ensemble}"
