"""Tipsy files of cosmological runs, read by pynbody.

Their box runs from −1/2 to 1/2, their time is the scale factor, and their critical density is one. The box's
size and the cosmology are in the run's .param file, which pynbody finds in the same folder or the one above.
"""

import os
import struct
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.errors import InputError, import_extra
from vlasov_circuits.inputs.snapshots.file import Header, LengthUnit, SnapshotFile, parsing, stated_cosmology

HEADER_BYTES = 32
# By Gadget's numbers for the types: pynbody's family, and a particle's bytes in single precision.
_FAMILIES = {0: ("gas", 48), 1: ("dm", 36), 4: ("star", 44)}


def tipsy_header(start: bytes) -> tuple[float, dict[int, int]] | None:
    """The time and the counts of a Tipsy file which starts with these bytes, or None for any other file."""
    for order in "><" if len(start) == HEADER_BYTES else "":
        time, total, dimensions, *counts, _ = struct.unpack(order + "d6I", start)
        if dimensions == 3 and total == sum(counts):
            return time, {kind: count for kind, count in zip(_FAMILIES, counts, strict=True) if count}
    return None


class TipsyFile(SnapshotFile):
    path: Path

    def __init__(self, path: Path, time: float, counts: dict[int, int]) -> None:
        self.path = path
        single = HEADER_BYTES + sum(count * _FAMILIES[kind][1] for kind, count in counts.items())
        if path.stat().st_size < single:
            raise InputError(f"{path} is truncated: it has {path.stat().st_size:,} of {single:,} bytes")
        # pynbody takes "bDoublePos = 0" for true, so it is shown the .param file only where that is needed.
        self._options = {"paramfile": os.devnull} if path.stat().st_size == single else {}
        with parsing(path):
            stated, unit, cosmology = self._open().properties, None, {}
            # Without the .param file, pynbody fills in a cosmology of its own.
            if "boxsize" in stated:
                unit = LengthUnit(float(stated["boxsize"].ratio("Mpc a")), over_h=False)
                cosmology = stated_cosmology(stated["omegaM0"], stated["omegaL0"], stated["h"])
        self.header = Header(
            counts,
            time=time or None,
            box=1.0,
            cosmology=cosmology,
            unit=unit,
            critical_density=1.0,
            box_is_unit=True,
        )

    def _open(self, **options: Any) -> Any:
        tipsy = import_extra("pynbody.snapshot.tipsy", "snapshots", "Reading a Tipsy snapshot")
        return tipsy.TipsySnap(str(self.path), **options)

    def _read(self, name: str, kind: int, rows: slice) -> np.ndarray:
        first = sum(count for other, count in self.header.counts.items() if other < kind)
        part = self._open(take=np.arange(first + rows.start, first + rows.stop), **self._options)
        return np.asarray(part[name], dtype=float)

    def _positions(self, kind: int, rows: slice) -> np.ndarray:
        return self._read("pos", kind, rows) + 0.5

    def _masses(self, kind: int, rows: slice) -> np.ndarray:
        return self._read("mass", kind, rows)
