"""N-body snapshots as a source of gravity: their files, redshifts, units and particle types."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema, sources
from vlasov_circuits.inputs.epochs import arrange
from vlasov_circuits.inputs.fields import assignment_mesh, particle_modes
from vlasov_circuits.inputs.recent import stamp
from vlasov_circuits.inputs.snapshot_files import Header, LengthUnit, read_header, read_particles
from vlasov_circuits.model.grid import Grid

MAX_MESH_CELLS = 2**27
_MAX_PARTS = 65_536
_PART = re.compile(r"(.*)\.[0-9]+(\.hdf5|\.h5|)", re.IGNORECASE)
_USUAL_UNITS = (LengthUnit(1e-3, over_h=True), LengthUnit(1.0, over_h=True))
_PLAUSIBLE_BOXES = (0.5, 20_000.0)
# In Gadget's 10¹⁰ M☉/h per (Mpc/h)³.
_CRITICAL_DENSITY = 27.7537
_ASK_UNIT = 'set force.length_unit, for example to "kpc/h" or "Mpc/h"'


@dataclass(frozen=True)
class Snapshot:
    """One output of a simulation: its files and their headers."""

    parts: dict[Path, Header]

    @property
    def path(self) -> Path:
        return next(iter(self.parts))

    @property
    def header(self) -> Header:
        return self.parts[self.path]

    @property
    def types(self) -> list[int]:
        return sorted({kind for header in self.parts.values() for kind in header.counts})

    def particles(self, types: list[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        for path in self.parts:
            yield from read_particles(path, types)

    def count(self, kind: int) -> int:
        return sum(header.counts.get(kind, 0) for header in self.parts.values())

    def require_whole(self) -> None:
        """Refuse a cut-out, whose missing particles would act as a void."""
        if not self.types:
            raise InputError(f"{self.path} holds no particles")
        for kind in self.types:
            stated = self.header.totals.get(kind, 0)
            if stated and stated != self.count(kind) % 2**32:
                raise InputError(
                    f"{self.path} states a total of {stated:,} particles of type {kind}, but the snapshot "
                    f"holds {self.count(kind):,}; force.paths needs a whole periodic box"
                )

    @cached_property
    def masses(self) -> dict[int, float]:
        """The total mass of each type."""
        totals = {kind: self.count(kind) * self.header.masses.get(kind, 0.0) for kind in self.types}
        if not all(totals.values()):
            for kind, _, masses in self.particles([kind for kind in totals if not totals[kind]]):
                totals[kind] += float(masses.sum())
        return totals

    @cached_property
    def period(self) -> float:
        """The box in the file's unit, or the particles' extent where the header has none."""
        return self.header.box or max(
            float(np.ptp(x, axis=0).max()) for _, x, _ in self.particles(self.types)
        )

    def redshift(self) -> float:
        redshift, time = self.header.redshift, self.header.time
        if redshift is None and time is not None:
            redshift = 1 / time - 1
        if redshift is None or not -0.99 < redshift <= 1e4:
            raise InputError(f"{self.path} states no valid redshift; set force.redshifts")
        if time is not None and abs(time * (1 + redshift) - 1) > 0.01:
            raise InputError(
                f"{self.path} states the redshift {redshift:.4g} but the scale factor {time:.4g}; "
                "set force.redshifts"
            )
        return redshift


def _parts_of(path: Path) -> dict[Path, Header]:
    if not os.path.exists(path):
        firsts = [
            f"{path}.0",
            f"{path}.hdf5",
            f"{path}.0.hdf5",
            f"{str(path).removesuffix(path.suffix)}.0{path.suffix}",
        ]
        path = Path(next(filter(os.path.exists, firsts), path))
    header = read_header(path)
    if header.files == 1:
        return {path: header}
    match = _PART.fullmatch(path.name)
    if match is None or header.files > _MAX_PARTS:
        raise InputError(
            f"{path} states that it is one of {header.files} files; force.paths needs them all, "
            f"named NAME.0, NAME.1, … or NAME.0.hdf5, … (at most {_MAX_PARTS:,})"
        )
    paths = [path.with_name(f"{match[1]}.{index}{match[2]}") for index in range(header.files)]
    for part in paths:
        if not os.path.exists(part):
            raise InputError(f"{part} is missing: {path.name} is one of {header.files} files of a snapshot")
    parts = {part: read_header(part) for part in paths}
    for part, other in parts.items():
        if (other.files, other.redshift, other.box) != (header.files, header.redshift, header.box):
            raise InputError(f"{part} and {path} are not parts of one snapshot: their headers differ")
    return parts


def _open_snapshots(files: list[tuple[Path, str]]) -> list[Snapshot]:
    snapshots: list[Snapshot] = []
    siblings: set[Path] = set()
    for path, _ in files:
        # A glob names every part of a snapshot, and the first one brings in the rest.
        if path not in siblings:
            snapshots.append(Snapshot(_parts_of(path)))
            sources.require_few(len(snapshots))
            if len(snapshots[-1].parts) > 1:
                siblings.update(snapshots[-1].parts)
            snapshots[-1].require_whole()
    return snapshots


def _parse_unit(text: str) -> LengthUnit:
    spelling = re.sub(r"[\s*^{}()]", "", text.lower())
    match = re.fullmatch(r"(h-1)?(pc|kpc|mpc|gpc)(/h|h-1)?", spelling)
    if match is None or (match[1] and match[3]):
        raise InputError(f"force.length_unit is pc, kpc, Mpc or Gpc, with or without /h, not {text!r}")
    return LengthUnit({"pc": 1e-6, "kpc": 1e-3, "mpc": 1.0, "gpc": 1e3}[match[2]], bool(match[1] or match[3]))


class SnapshotSet:
    """The snapshots that [force] names, with what they state about the box and the cosmology.

    Attributes:
        omega_matter: the given value, or else the headers'.
        box_size: in Mpc/h, likewise.
    """

    def __init__(
        self,
        section: schema.SnapshotsSection,
        cosmology: schema.CosmologySection,
        box_size: float | None,
        base: Path,
        notes: list[str],
    ) -> None:
        self._section, self._cosmology, self._notes = section, cosmology, notes
        groups = [_open_snapshots(files) for files in sources.list_files(section.paths, base)]
        self._snapshots = [snapshot for group in groups for snapshot in group]
        if section.redshifts is None:
            redshifts = [snapshot.redshift() for snapshot in self._snapshots]
        else:
            redshifts = sources.match_redshifts(section.redshifts, [len(group) for group in groups])
        names = [snapshot.path.name for snapshot in self._snapshots]
        self._epochs, self._members = arrange(redshifts, names)
        notes.append(sources.describe_files(names, redshifts, len(self._members)))
        self._require_stated(box_size)
        self.omega_matter = self._parameter("omega_matter")
        boxes, self._periods = zip(
            *(self._box(snapshot, box_size) for snapshot in self._snapshots), strict=True
        )
        self.box_size = self._agreed("the box size", list(boxes))

    def _require_stated(self, box_size: float | None) -> None:
        """Name at once every key that has to make up for a header of zeros."""
        for snapshot in self._snapshots:
            values = {
                "grid.box_size (in Mpc/h)": box_size or snapshot.header.box,
                "cosmology.omega_matter": self._cosmology.omega_matter or snapshot.header.omega_matter,
            }
            if missing := [key for key, value in values.items() if value is None]:
                raise InputError(
                    f"the header of {snapshot.path} has zero or no value for {' and '.join(missing)}; "
                    "add that to the problem file"
                )

    def _agreed(self, what: str, values: list[float]) -> float:
        for snapshot, value in zip(self._snapshots, values, strict=True):
            if not math.isclose(value, values[0], rel_tol=1e-4):
                raise InputError(
                    f"the snapshots disagree on {what}: {values[0]:g} in {self._snapshots[0].path}, "
                    f"{value:g} in {snapshot.path}"
                )
        return values[0]

    def _parameter(self, key: str) -> float:
        given, stated = getattr(self._cosmology, key), getattr(self._snapshots[0].header, key)
        if given is not None:
            if stated is not None and not math.isclose(given, stated, rel_tol=1e-4):
                self._notes.append(f"cosmology.{key} = {given:g} replaces the header's {stated:g}.")
            return float(given)
        values = [getattr(snapshot.header, key) for snapshot in self._snapshots]
        if not all(value is not None and 1e-3 <= value <= 2 for value in values):
            raise InputError(f"a snapshot's header has no valid value for cosmology.{key}; set that key")
        self._notes.append(f"cosmology.{key} = {stated:g} is taken from the header.")
        return self._agreed(f"cosmology.{key}", values)

    def _in_mpc_over_h(self, unit: LengthUnit) -> float:
        return unit.megaparsecs * (1.0 if unit.over_h else self._parameter("hubble"))

    def _box(self, snapshot: Snapshot, given: float | None) -> tuple[float, float]:
        """The box in Mpc/h and in the file's unit."""
        header, name = snapshot.header, self._section.length_unit
        if header.box is not None and not 0 < header.box < math.inf:
            raise InputError(f"{snapshot.path} states the box size {header.box}")
        unit = header.unit if name is None else _parse_unit(name)
        if unit is not None and header.unit is not None:
            stated = f"The snapshots state the length unit {header.unit}"
            self._notes.append(
                f"{stated}." if unit == header.unit else f"{stated}; force.length_unit sets {unit}."
            )
        if given is None:
            box = snapshot.period * self._in_mpc_over_h(unit or self._infer_unit(snapshot))
            self._notes.append(f"grid.box_size = {box:.6g} Mpc/h is taken from the header.")
            return box, snapshot.period
        if given > _PLAUSIBLE_BOXES[1]:
            raise InputError(
                f"grid.box_size = {given:g} is in Mpc/h, whatever the snapshot's unit, and is too large"
            )
        for candidate in [unit] if unit else _USUAL_UNITS:
            period = given / self._in_mpc_over_h(candidate)
            # Particles fill a periodic box, but a coarse lattice stops short of its edge.
            if math.isclose(period, snapshot.period, rel_tol=1e-4) or (
                header.box is None and 0.7 < snapshot.period / period < 1.05
            ):
                if unit is None:
                    self._notes.append(
                        f"The length unit is inferred to be {candidate}, which fits grid.box_size."
                    )
                return given, header.box or period
        if header.box is None:
            raise InputError(
                f"the particles of {snapshot.path} span {snapshot.period:.6g} {unit or 'units'}, "
                f"which does not fit grid.box_size = {given:g} Mpc/h; correct that, or {_ASK_UNIT}"
            )
        self._notes.append(
            f"grid.box_size = {given:g} Mpc/h replaces the header's {header.box:g} {unit or 'units'}; "
            "the positions are scaled to fill it."
        )
        return given, header.box

    def _infer_unit(self, snapshot: Snapshot) -> LengthUnit:
        box, (least, most) = snapshot.period, _PLAUSIBLE_BOXES
        for unit in _USUAL_UNITS:
            omega = sum(snapshot.masses.values()) / _CRITICAL_DENSITY / (box * unit.megaparsecs) ** 3
            if 2 / 3 < omega / self.omega_matter < 1.5:
                self._notes.append(
                    f"The length unit is inferred to be {unit}: only then do the masses add up to Ωm."
                )
                return unit
        plausible = [unit for unit in _USUAL_UNITS if least < box * unit.megaparsecs <= most]
        if len(plausible) != 1:
            raise InputError(
                f"{snapshot.path} states no length unit, and neither its box of {box:g} nor its masses "
                f"settle it; {_ASK_UNIT}"
            )
        self._notes.append(
            f"The length unit is inferred to be {plausible[0]}, the only plausible one for a box of {box:g}."
        )
        return plausible[0]

    def _source_types(self, snapshot: Snapshot) -> list[int]:
        """The particle types that make up the cold matter."""
        types, chosen = snapshot.types, self._section.particle_types
        if chosen is not None:
            if not set(chosen) & set(types):
                raise InputError(f"{snapshot.path} has the types {types}, and none of force.particle_types")
            return chosen
        neutrinos = 6 if snapshot.header.is_swift else 2
        if neutrinos not in types or len(types) == 1:
            return types
        if neutrinos == 2:
            # Gadget's type 2 is either neutrinos, or the heavy boundary particles of a zoom.
            masses = snapshot.masses
            heavy = 1 in masses and masses[2] / snapshot.count(2) > masses[1] / snapshot.count(1)
            if heavy and masses[2] > 0.2 * sum(masses.values()):
                self._notes.append(
                    "Particles of type 2 are heavy, and count as matter (force.particle_types)."
                )
                return types
        self._notes.append(f"Particles of type {neutrinos} are left out as neutrinos (force.particle_types).")
        return [kind for kind in types if kind != neutrinos]

    def source(self, grid: Grid) -> sources.Source:
        """The contrast on a grid. The particles are read when it is first needed."""
        if assignment_mesh(grid.dimensions, grid.position_points) ** grid.dimensions > MAX_MESH_CELLS:
            raise InputError(
                f"grid.position_points = {grid.position_points} is past the limit for snapshots (256 in 3D); "
                'cost larger grids with force.kind = "bound"'
            )
        types = [self._source_types(snapshot) for snapshot in self._snapshots]
        if grid.dimensions < 3:
            self._notes.append(f"The particles are projected on the first {grid.dimensions} of their axes.")
        fields: list[list[sources.Field]] = [
            [_Particles(self._snapshots[index], types[index], self._periods[index]) for index in member]
            for member in self._members
        ]
        return sources.FileSource(self._epochs, fields, grid.dimensions)


class _Particles(sources.Field):
    """Some types of a snapshot's particles, in a box whose side is `period` in the file's unit."""

    def __init__(self, snapshot: Snapshot, types: list[int], period: float) -> None:
        self._snapshot, self._types, self._period = snapshot, types, period
        self.key = (tuple(map(stamp, snapshot.parts)), tuple(types), period)
        # Clustered particles hold structure below their mean spacing.
        self.resolution = 2 * round(sum(map(snapshot.count, types)) ** (1 / 3))

    def modes(self, dimensions: int, points: int) -> np.ndarray:
        return particle_modes(self._batches(), dimensions, points)

    def _batches(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        path, total = self._snapshot.path, 0.0
        for _, positions, masses in self._snapshot.particles(self._types):
            positions /= self._period
            if np.abs(positions).max() > 2:
                raise InputError(f"{path} has particles far outside its box of {self._period:g}")
            total += masses.sum()
            yield positions, masses
        if total == 0:
            raise InputError(f"the particles of {path} have no mass")
