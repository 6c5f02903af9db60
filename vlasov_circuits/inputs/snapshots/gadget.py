"""Gadget's binary formats 1 and 2, with the header of Gadget-2 or of Gadget-4.

They are read directly: pynbody knows only the older header, reads a file whole, and guesses wrongly whom
the MASS block belongs to when two types are equally numerous.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from vlasov_circuits.inputs.snapshots.file import Header, SnapshotFile, parsing, stated_cosmology

# Format 2 puts a record with a label before each block. Format 1 has its blocks in this order.
_LABEL_BYTES = 8
_BLOCKS = (b"HEAD", b"POS ", b"VEL ", b"ID  ", b"MASS")
_TIMES = [("time", "f8"), ("redshift", "f8")]


def _gadget_4(types: int) -> np.dtype:
    arrays = [("counts", "i8", types), ("totals", "i8", types), ("masses", "f8", types)]
    return np.dtype([*arrays, *_TIMES, ("box", "f8"), ("files", "i4"), ("trees", "i8", 2)], align=True)


_GADGET_2 = np.dtype(
    [
        *[("counts", "u4", 6), ("masses", "f8", 6), *_TIMES, ("flags", "i4", 2), ("totals", "u4", 6)],
        *[("cooling", "i4"), ("files", "i4"), ("box", "f8"), ("cosmology", "f8", 3), ("rest", "V96")],
    ]
)
# By length, which tells Gadget-4's number of types.
_HEADERS = {layout.itemsize: layout for layout in (_GADGET_2, *map(_gadget_4, range(2, 17)))}


def byte_order(start: bytes) -> Literal["little", "big"] | None:
    """That of a Gadget binary which starts with these bytes, or None for any other file."""
    orders: tuple[Literal["little", "big"], ...] = ("little", "big")
    known = (_LABEL_BYTES, *_HEADERS)
    return next(
        (order for order in orders if len(start) >= 4 and int.from_bytes(start[:4], order) in known), None
    )


class GadgetFile(SnapshotFile):
    path: Path

    def __init__(self, path: Path, order: Literal["little", "big"]) -> None:
        self.path, self._order = path, order
        with parsing(path):
            blocks = self._blocks()
            _, offset, length = next(blocks)
            stated = np.fromfile(path, _HEADERS[length].newbyteorder(self._order), 1, offset=offset)[0]
            self.header = _header(stated)
            counts, masses = self.header.counts, self.header.masses
            # The MASS block holds exactly the types whose mass in the header is zero.
            own = {kind: count for kind, count in counts.items() if not masses[kind]}
            self._layout: dict[tuple[bytes, int], tuple[int, np.dtype]] = {}
            wanted = {label: part for label, part in ((b"POS ", counts), (b"MASS", own)) if part}
            while wanted:
                label, offset, length = next(blocks, (b"", 0, 0))
                if not label:
                    raise ValueError(f"it has no {next(iter(wanted)).decode().strip()} block")
                if label in wanted:
                    self._locate(label, offset, length, wanted.pop(label))

    def _blocks(self) -> Iterator[tuple[bytes, int, int]]:
        """Each block's label, and the offset and length of its data."""
        with self.path.open("rb") as stream:
            labelled = int.from_bytes(stream.read(4), self._order) == _LABEL_BYTES
            stream.seek(0)
            labels = iter(lambda: stream.read(_LABEL_BYTES + 8)[4:8], b"") if labelled else _BLOCKS
            for label in labels:
                marker = stream.read(4)
                offset, length = stream.tell(), int.from_bytes(marker, self._order)
                stream.seek(length, os.SEEK_CUR)
                if not marker:
                    return
                if stream.read(4) != marker:
                    raise ValueError(f"its block {label.decode(errors='replace')!r} does not end as it began")
                yield label, offset, length

    def _locate(self, label: bytes, offset: int, length: int, counts: dict[int, int]) -> None:
        shape = (3,) if label == b"POS " else ()
        numbers = sum(counts.values()) * (3 if shape else 1)
        if length not in (4 * numbers, 8 * numbers):
            raise ValueError(
                f"its {label.decode().strip()} block does not fit {sum(counts.values())} particles"
            )
        item = np.dtype((np.dtype(f"f{length // numbers}").newbyteorder(self._order), shape))
        for kind, count in counts.items():
            self._layout[label, kind] = offset, item
            offset += count * item.itemsize

    def _read(self, label: bytes, kind: int, rows: slice) -> np.ndarray:
        offset, item = self._layout[label, kind]
        return np.fromfile(
            self.path, item, rows.stop - rows.start, offset=offset + rows.start * item.itemsize
        )

    def _positions(self, kind: int, rows: slice) -> np.ndarray:
        return self._read(b"POS ", kind, rows)

    def _masses(self, kind: int, rows: slice) -> np.ndarray | None:
        return self._read(b"MASS", kind, rows) if (b"MASS", kind) in self._layout else None


def _header(stated: np.void) -> Header:
    matter, vacuum, hubble = (
        stated["cosmology"].tolist() if "cosmology" in (stated.dtype.names or ()) else (0, 0, 0)
    )
    if stated["counts"].min() < 0:
        raise ValueError("its header has a negative number of particles")
    return Header(
        counts={kind: count for kind, count in enumerate(stated["counts"].tolist()) if count},
        totals={kind: total % 2**32 for kind, total in enumerate(stated["totals"].tolist())},
        masses=dict(enumerate(stated["masses"].tolist())),
        files=max(1, int(stated["files"])),
        redshift=float(stated["redshift"]),
        time=float(stated["time"]) or None,
        box=float(stated["box"]) or None,
        cosmology=stated_cosmology(matter, vacuum, hubble),
    )
