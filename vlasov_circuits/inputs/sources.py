"""What snapshots, density cubes and transfer tables have in common: matter at several epochs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.arrays import split_reference
from vlasov_circuits.inputs.locations import expand
from vlasov_circuits.model.grid import Grid

MAX_FILES = 4096
_CACHED_CELLS = 2**26


@dataclass(frozen=True)
class Source:
    """The matter that pulls on the neutrinos. Modes are as in `fields`.

    Attributes:
        epochs: rising scale factors.
        members: the number of realisations.
        matter: (member, a weight for each epoch) → the modes of the weighted sum of contrasts.
        neutrino_contrast: member → its modes at the first epoch, if known.
        neutrino_rate: member → the modes of dδ_ν/ds at the first epoch, if known.
    """

    epochs: np.ndarray
    members: int
    matter: Callable[[int, np.ndarray], np.ndarray]
    neutrino_contrast: Callable[[int], np.ndarray] | None = None
    neutrino_rate: Callable[[int], np.ndarray] | None = None


def file_source(
    epochs: np.ndarray, members: list[list[int]], read: Callable[[int], np.ndarray], grid: Grid
) -> Source:
    """A source with one file for each member and epoch, which `read` turns into modes when first needed."""
    cached = lru_cache(max(3, _CACHED_CELLS // grid.position_cells))(read)

    def matter(member: int, weights: np.ndarray) -> np.ndarray:
        terms = (
            weight * cached(file) for file, weight in zip(members[member], weights, strict=True) if weight
        )
        return np.asarray(sum(terms))

    return Source(epochs, len(members), matter)


def list_files(paths: list[Any], base: Path) -> list[list[tuple[Path, str]]]:
    """Expand `force.paths` into one list, or one for each inner list, of paths and array names."""
    nested = all(isinstance(item, list) for item in paths)
    groups = []
    for group in paths if nested else [paths]:
        if not group or not all(isinstance(item, str) for item in group):
            raise InputError(
                "force.paths must be a name, a list of names, or one such list for each realisation"
            )
        references = map(split_reference, group)
        groups.append([(path, member) for name, member in references for path in expand(name, base)])
    return groups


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
