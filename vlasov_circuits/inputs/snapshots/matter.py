"""Which of a snapshot's particles pull, whether they are all there, and their contrast."""

from collections.abc import Iterator

import numpy as np

from vlasov_circuits.cosmology.fields import particle_modes
from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import sources
from vlasov_circuits.inputs.recent import SHARED
from vlasov_circuits.inputs.snapshots.snapshot import Snapshot

_SWIFT_NEUTRINOS, _GADGET_NEUTRINOS = 6, 2
# Above the share of any neutrinos that are not among the particles.
_MASS_TOLERANCE = 0.1


def _baryon_types(snapshot: Snapshot) -> set[int]:
    """The types that are never dark matter. Gadget's 5 can be black holes or a zoom's coarse particles."""
    return {0, 3, 4, 5} if snapshot.header.is_swift else {0, 4}


def weighed_types(snapshot: Snapshot, chosen: list[int] | None) -> list[int]:
    """The types whose masses should add up to Ωm."""
    unwanted = {_SWIFT_NEUTRINOS} if snapshot.header.is_swift else set()
    return [kind for kind in snapshot.types if (kind in chosen if chosen else kind not in unwanted)]


def pulling_types(
    snapshot: Snapshot, chosen: list[int] | None, period: float, notes: list[str], warnings: list[str]
) -> list[int]:
    """The types that make up the cold matter: those chosen, or else all but tracers and neutrinos."""
    types = weighed_types(snapshot, chosen)
    if not types:
        raise InputError(
            f"{snapshot.path} has the types {snapshot.types}, and "
            + ("none of force.particle_types" if chosen else "no cold matter")
        )
    _check_absent(snapshot, chosen, warnings)
    notes += [
        f"Only {share:.3g} of the particles of type {kind} were written; their masses are raised to match."
        for kind, share in snapshot.header.fractions.items()
        if kind in types
    ]
    if chosen:
        return types
    notes += [f"Particles of type {kind} are tracers, and are left out." for kind in snapshot.tracers]
    if not snapshot.header.is_swift and _GADGET_NEUTRINOS in types:
        if _are_neutrinos(snapshot, period):
            types.remove(_GADGET_NEUTRINOS)
        else:
            notes.append(
                "Particles of type 2 are unlike neutrinos, and count as matter (force.particle_types)."
            )
    notes += [
        f"Particles of type {kind} are left out as neutrinos (force.particle_types)."
        for kind in snapshot.types
        if kind not in types
    ]
    return types


def _check_absent(snapshot: Snapshot, chosen: list[int] | None, warnings: list[str]) -> None:
    """Types that the simulation had and did not write."""
    harmless = {*snapshot.types, *snapshot.tracers}
    if snapshot.header.is_swift:
        harmless.add(_SWIFT_NEUTRINOS)
    for kind, total in snapshot.header.totals.items():
        if total and kind not in harmless and (not chosen or kind in chosen):
            found = f"{snapshot.path} states a total of {total:,} particles of type {kind}, but holds none"
            if kind not in _baryon_types(snapshot):
                raise InputError(
                    f"{found}; use a full output, or set force.particle_types if the rest trace the matter"
                )
            warnings.append(f"{found}; the other types stand for all the matter")


def _are_neutrinos(snapshot: Snapshot, period: float) -> bool:
    """Gadget's type 2 is neutrinos in some runs, and one level of the dark matter in zooms."""
    masses = {kind: snapshot.mass(kind) for kind in set(snapshot.types) - _baryon_types(snapshot)}
    total, count = sum(masses.values()), snapshot.count(1)
    if masses.get(1, 0) < total / 2 or masses[2] > total / 5:
        return False
    # A zoom's coarse level lacks the refined cells, and its boundary particles outweigh the fine ones.
    if round(count ** (1 / 3)) ** 3 == count and masses[2] / snapshot.count(2) <= masses[1] / count:
        return True
    return SHARED.get((snapshot.key, "fills", period), lambda: _fills_box(snapshot, 2, period))


def _fills_box(snapshot: Snapshot, kind: int, period: float) -> bool:
    """Whether no cell of a coarse mesh is nearly empty."""
    side = int(np.clip((snapshot.count(kind) / 30) ** (1 / 3), 2, 8))
    cells = sum(
        np.histogramdd(positions / period % 1, side, [(0, 1)] * 3)[0]
        for positions in snapshot.positions(kind)
    )
    return bool(np.min(cells) > np.mean(cells) / 10)


def check_mass(snapshot: Snapshot, chosen: list[int] | None, expected: float, warnings: list[str]) -> None:
    """Compare the particles' mass with what Ωm puts in the box, which is `expected` in the file's unit."""
    share = sum(map(snapshot.mass, weighed_types(snapshot, chosen))) / expected
    if abs(share - 1) <= _MASS_TOLERANCE or (chosen and share < 1):
        return
    known = snapshot.header.critical_density is not None
    found = f"the particles of {snapshot.path} hold {share:.3g} times the mass that Ωm puts in the box" + (
        "" if known else ", if their unit is Gadget's usual one"
    )
    if known and share < 0.5 and set(snapshot.types) <= _baryon_types(snapshot):
        raise InputError(
            f"{found}, and none is dark matter; use a full output, or name them in force.particle_types"
        )
    warnings.append(
        f"{found}. They are taken to trace all the matter, which is right for an even subsample, and wrong "
        "if a region or a type is missing, or if the length unit or Ωm is mistaken"
    )


class Particles(sources.Field):
    """Some types of a snapshot's particles, in a box whose side is `period` in the file's unit."""

    def __init__(self, snapshot: Snapshot, types: list[int], period: float) -> None:
        self._snapshot, self._types, self._period = snapshot, types, period
        self.name, self._is_unweighed = snapshot.path.name, snapshot.are_unweighed(types)
        self.key = (snapshot.key, tuple(types), period)
        # Clustered particles hold structure below their mean spacing.
        self.resolution = 2 * round(sum(map(snapshot.count, types)) ** (1 / 3))

    def modes(self, dimensions: int, points: int) -> np.ndarray:
        return particle_modes(self._batches(), dimensions, points)

    def _batches(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        snapshot, total = self._snapshot, 0.0
        for kind in self._types:
            weighed = snapshot.masses(kind)
            for positions in snapshot.positions(kind):
                masses = np.ones(len(positions)) if self._is_unweighed else next(weighed)
                positions /= self._period
                if np.abs(positions).max() > 2:
                    raise InputError(f"{snapshot.path} has particles far outside its box of {self._period:g}")
                total += masses.sum()
                yield positions, masses
        if total == 0:
            raise InputError(f"the particles of {snapshot.path} have no mass")
