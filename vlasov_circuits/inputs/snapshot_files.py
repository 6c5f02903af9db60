"""The headers and particles of N-body snapshot files, in the files' own units.

pynbody reads Gadget's binary formats. HDF5 is read directly, which streams it in batches and
takes the units from the file alone.
"""

import os
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from vlasov_circuits.errors import InputError, import_extra
from vlasov_circuits.inputs.arrays import is_hdf5, open_hdf5
from vlasov_circuits.inputs.locations import require_file

CENTIMETRES_PER_MPC = 3.0856775814913673e24
_BATCH = 2**20


@dataclass(frozen=True)
class LengthUnit:
    """A length of `megaparsecs` Mpc, divided by h if `over_h`."""

    megaparsecs: float
    over_h: bool

    def __str__(self) -> str:
        names = {"1": "Mpc", "0.001": "kpc", "1e-06": "pc", "1000": "Gpc"}
        size = f"{self.megaparsecs:.4g}"
        return names.get(size, f"{size} Mpc") + ("/h" if self.over_h else "")


@dataclass(frozen=True)
class Header:
    """What one file states. None stands for a value that is absent or zero.

    Attributes:
        counts: the particles of each type in this file.
        totals: the particles of each type in the whole snapshot, modulo 2³², or 0 where not stated.
        masses: each type's particle mass, or 0 where the particles have their own.
        files: the number of files that the snapshot is split into.
        time: the scale factor, in the formats that use it as their time.
    """

    counts: dict[int, int]
    totals: dict[int, int]
    masses: dict[int, float]
    files: int
    redshift: float | None
    time: float | None
    box: float | None
    omega_matter: float | None
    hubble: float | None
    unit: LengthUnit | None = None
    is_swift: bool = False


def read_header(path: Path) -> Header:
    require_file(path)
    if is_hdf5(path):
        with open_hdf5(path) as file, _parsing(path):
            return _hdf5_header(path, file)
    header = _open_binary(path).header
    return Header(
        {kind: int(count) for kind, count in enumerate(header.npart) if count},
        _totals(_binary_totals(path)),
        dict(enumerate(map(float, header.mass))),
        max(1, int(header.num_files)),
        float(header.redshift),
        float(header.time) or None,
        float(header.BoxSize) or None,
        float(header.Omega0) or None,
        float(header.HubbleParam) or None,
    )


def _totals(stated: np.ndarray | None) -> dict[int, int]:
    # Most codes keep the bits above the 32nd in a field of their own.
    return {} if stated is None else {kind: int(total) % 2**32 for kind, total in enumerate(stated)}


def read_particles(path: Path, types: list[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Batches of one type's positions (n, 3) and masses (n,)."""
    for kind, positions, masses in (_hdf5_particles if is_hdf5(path) else _binary_particles)(path, types):
        if positions.ndim != 2 or positions.shape[1] != 3 or masses.shape != positions.shape[:1]:
            raise InputError(f"{path}: type {kind} has positions {positions.shape} and masses {masses.shape}")
        if not (np.isfinite(positions).all() and np.isfinite(masses).all()):
            raise InputError(f"{path} holds NaN or infinity among the particles of type {kind}")
        if masses.min() < 0:
            raise InputError(f"{path} holds negative masses among the particles of type {kind}")
        yield kind, positions.astype(float), masses.astype(float)


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    # pynbody warns about the units that it guesses, which are not used here.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except (
            OSError,
            LookupError,
            ValueError,
            TypeError,
            AttributeError,
            ArithmeticError,
            struct.error,
        ) as error:
            raise InputError(
                f"cannot read the snapshot {path}, which may be truncated or damaged: {error}"
            ) from error


def _open_binary(path: Path) -> Any:
    with path.open("rb") as stream:
        start = stream.read(4)
    # The first record is the header in format 1, and its label in format 2.
    if start not in [length.to_bytes(4, order) for length in (256, 8) for order in ("little", "big")]:
        raise InputError(f"{path} is not a Gadget binary or HDF5 snapshot; check force.paths")
    gadget = import_extra("pynbody.snapshot.gadget", "snapshots", "Reading a Gadget binary snapshot")
    with _parsing(path):
        return gadget.GadgetSnap(path)


def _binary_particles(path: Path, types: list[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    snapshot = _open_binary(path)
    import pynbody

    masses = _binary_masses(path, snapshot.header.npart.tolist(), snapshot.header.mass.tolist())
    for family in snapshot.families():
        # pynbody joins types into families, in the order that its configuration lists them.
        listed = pynbody.config_parser.get("gadget-type-mapping", family.name)
        start = 0
        for kind in map(int, listed.split(",")):
            stop = start + len(masses[kind])
            if kind in types and stop > start:
                with _parsing(path):
                    positions = np.asarray(snapshot[family]["pos"])[start:stop]
                for first in range(0, stop - start, _BATCH):
                    yield kind, positions[first : first + _BATCH], masses[kind][first : first + _BATCH]
            start = stop


def _binary_masses(path: Path, counts: list[int], shared: list[float]) -> list[np.ndarray]:
    """Each type's masses. The MASS block holds exactly the types whose mass in the header is zero.

    pynbody guesses the types and the precision from the block's length, which goes wrong when
    two types are equally numerous.
    """
    own = [0 if mass else count for count, mass in zip(counts, shared, strict=True)]
    block = np.zeros(0)
    if any(own):
        with path.open("rb") as stream, _parsing(path):
            order, length = _seek_masses(stream)
            if length not in (4 * sum(own), 8 * sum(own)):
                raise ValueError(f"it has no MASS block for {sum(own)} particles")
            block = np.fromfile(stream, f"{order}f{length // sum(own)}", sum(own))
    parts = zip(np.split(block, np.cumsum(own)[:-1]), counts, shared, strict=True)
    return [np.broadcast_to(mass, count) if mass else part for part, count, mass in parts]


def _byte_order(stream: BinaryIO) -> str:
    start = stream.read(4)
    stream.seek(0)
    return ">" if start in (b"\0\0\1\0", b"\0\0\0\x08") else "<"


def _binary_totals(path: Path) -> np.ndarray:
    """The header's totals as written. pynbody replaces them by its own count."""
    with path.open("rb") as stream:
        words = np.fromfile(stream, f"{_byte_order(stream)}u4", 35)
    # They start 96 bytes into the header's record, which in format 2 follows a label of 16 bytes.
    return words[25 + 4 * (words[0] == 8) :][:6]


def _seek_masses(stream: BinaryIO) -> tuple[str, int]:
    """Move to the MASS block's data, and give the byte order and its length, which is 0 if it is absent."""
    order = _byte_order(stream)
    # Format 1 has its blocks in a fixed order, and format 2 puts a label in a record before each.
    names, label, labelled = iter([b"HEAD", b"POS ", b"VEL ", b"ID  ", b"MASS"]), b"", None
    while marker := stream.read(4):
        (length,) = struct.unpack(order + "I", marker)
        labelled = length == 8 if labelled is None else labelled
        if labelled and not label:
            label = stream.read(length + 4)[:4]
        elif (label or next(names)) == b"MASS":
            return order, length
        else:
            stream.seek(length + 4, os.SEEK_CUR)
            label = b""
    return order, 0


def _attribute(file: Any, groups: tuple[str, ...], *names: str) -> np.ndarray | None:
    """The first of these attributes that the file has and that is not zero, as a flat array."""
    zero = None
    for group in groups:
        for name in names:
            if group in file and name in file[group].attrs:
                value = np.asarray(file[group].attrs[name], dtype=float).ravel()
                if value.any():
                    return value
                zero = value
    return zero


def _scalar(file: Any, groups: tuple[str, ...], *names: str) -> float | None:
    value = _attribute(file, groups, *names)
    return None if value is None else float(value[0])


def _hdf5_header(path: Path, file: Any) -> Header:
    groups = {int(name[8:]): file[name] for name in file if re.fullmatch(r"PartType[0-9]+", name)}
    counts = {kind: len(group["Coordinates"]) for kind, group in groups.items() if "Coordinates" in group}
    if "Header" not in file:
        raise InputError(f'{path} is no snapshot: it has no /Header; a cube needs force.kind = "density"')
    stated = _attribute(file, ("Header",), "NumPart_ThisFile")
    for kind, count in enumerate([] if stated is None else stated):
        if count != counts.get(kind, 0):
            raise InputError(
                f"the header of {path} states {count:.0f} particles of type {kind}, "
                f"but PartType{kind}/Coordinates has {counts.get(kind, 0)}"
            )
    code = str(file["Header"].attrs.get("Code", ""))
    is_swift = "SWIFT" in code.upper() or _scalar(file, ("Units",), "Unit length in cgs (U_L)") is not None
    places = ("Header", "Parameters", "Cosmology")
    box = _attribute(file, places, "BoxSize")
    if box is not None and np.ptp(box) > 1e-6 * box[0]:
        raise InputError(f"{path} has the box {box.tolist()}, and only a cube is supported")
    omega = _scalar(file, places, "Omega0", "Omega_m") or sum(
        _scalar(file, places, name) or 0.0 for name in ("Omega_cdm", "Omega_b")
    )
    hubble = _scalar(file, places, "HubbleParam", "h")
    unit = _hdf5_unit(file, [f"PartType{kind}/Coordinates" for kind in counts], is_swift)
    rate = _scalar(file, places, "Hubble")
    if hubble == 1 and rate and unit:
        # Gadget-4 can keep h out of its units, by putting the whole of H0 in `Hubble`.
        speed = (_scalar(file, places, "UnitVelocity_in_cm_per_s") or 1e5) / 1e5
        hubble, unit = rate * speed / unit.megaparsecs / 100, LengthUnit(unit.megaparsecs, over_h=False)
    masses = _attribute(file, ("Header",), "MassTable")
    return Header(
        {kind: count for kind, count in counts.items() if count},
        _totals(_attribute(file, ("Header",), "NumPart_Total")),
        {} if masses is None else dict(enumerate(masses.tolist())),
        max(1, int(_scalar(file, ("Header",), "NumFilesPerSnapshot") or 1)),
        _scalar(file, places, "Redshift"),
        _scalar(file, places, "Scale-factor" if is_swift else "Time") or None,
        None if box is None else float(box[0]) or None,
        omega or None,
        hubble or None,
        unit,
        is_swift,
    )


def _hdf5_unit(file: Any, coordinates: list[str], is_swift: bool) -> LengthUnit | None:
    places = ("Header", "Parameters", "Units", *coordinates)
    size = _scalar(
        file, places, "UnitLength_in_cm", "Unit length in cgs (U_L)", "to_cgs", "CGSConversionFactor"
    )
    if not size:
        return None
    exponent = _scalar(file, tuple(coordinates), "h_scaling", "h-scale exponent", "h-scale-exponent")
    megaparsecs = size / CENTIMETRES_PER_MPC
    # Codes round the parsec differently, and a box of 100 Mpc/h should stay exactly that.
    rounded = 10.0 ** round(np.log10(megaparsecs))
    megaparsecs = rounded if abs(megaparsecs / rounded - 1) < 1e-3 else megaparsecs
    return LengthUnit(megaparsecs, not is_swift if exponent is None else exponent != 0)


def _hdf5_particles(path: Path, types: list[int]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    header = read_header(path)
    with open_hdf5(path) as file:
        for kind in sorted(set(types) & set(header.counts)):
            group = file[f"PartType{kind}"]
            own = next((group[name] for name in ("Masses", "Mass", "DynamicalMasses") if name in group), None)
            shared = header.masses.get(kind, 0.0)
            if own is None and not shared:
                raise InputError(
                    f"{path} gives no mass for type {kind}; choose others in force.particle_types"
                )
            for start in range(0, header.counts[kind], _BATCH):
                positions = group["Coordinates"][start : start + _BATCH]
                yield (
                    kind,
                    positions,
                    np.full(len(positions), shared) if own is None else own[start : start + _BATCH],
                )
