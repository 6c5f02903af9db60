"""Arrays in .npy, .npz and HDF5 files, read a block at a time.

Plain reads are used in place of a memory map, whose pages would count towards the memory in use.
"""

import hashlib
import math
import re
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.locations import locate, require_file
from vlasov_circuits.model.arrays import BLOCK_SIZE, LazyArray, MemoryArray, Region, tiles

MAX_FILE_ENTRIES = 2**40
_WITH_MEMBER = re.compile(r"(.+\.(?:npz|h5|hdf5|hdf|he5)):(.+)|(.{2,}):(/.*)", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, tokenize.TokenError)


class GivenArray(str):
    """An array that stands in the place of a path. As text, in JSON for instance, it identifies the array."""

    table: MemoryArray

    @classmethod
    def of(cls, values: np.ndarray, key: str) -> "GivenArray":
        if np.ma.is_masked(values):
            raise InputError(f"the array in {key} has masked entries; fill them")
        table = MemoryArray(values, f"the array in {key}")
        digest = hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
        given = cls(f"<{values.dtype} array {table.shape}, sha256 {digest[:16]}>")
        given.table = table
        return given

    @property
    def name(self) -> str:
        return self.table.name


Place = Path | GivenArray


def open_array(reference: str, base: Path) -> LazyArray:
    """The array at `file.npy`, `file.npz[:name]` or `file.h5[:/dataset]`. Only its header is checked."""
    if isinstance(reference, GivenArray):
        return reference.table
    name, member = split_reference(reference)
    return open_array_at(locate(name, base), member)


def split_reference(reference: str) -> tuple[str, str]:
    """The file's name, and the array's name within it or an empty string."""
    match = _WITH_MEMBER.fullmatch(reference)
    return (match[1] or match[3], match[2] or match[4]) if match else (reference, "")


def open_array_at(path: Place, member: str) -> LazyArray:
    """The array in a file whose format is told by its first bytes, not by its suffix."""
    if isinstance(path, GivenArray):
        return path.table
    require_file(path)
    with reading(path), path.open("rb") as stream:
        start = stream.read(6)
    table: LazyArray
    if start == b"\x93NUMPY":
        table = _NumpyArray(path, None)
    elif start.startswith(b"PK"):
        with reading(path), zipfile.ZipFile(path) as archive:
            names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        table = _NumpyArray(path, _choose(path, member, names))
    elif is_hdf5(path):
        table = _Hdf5Array(path, member)
    elif start.startswith(b"\x80"):
        raise InputError(f"{path} is a pickle, which is never loaded; save the array with numpy.save")
    elif len(start) < 6:
        raise InputError(f"{path} is empty or truncated")
    else:
        raise InputError(f"{path} is not a .npy, .npz or HDF5 file")
    if table.size > MAX_FILE_ENTRIES:
        raise InputError(f"{table.name} has {table.size:.3g} entries, and the limit is 2^40")
    if table.shape and 0 < table.size <= BLOCK_SIZE:
        return MemoryArray(table.read(tuple(slice(0, length) for length in table.shape)), table.name)
    return table


@contextmanager
def reading(path: Place, *errors: type[Exception]) -> Iterator[None]:
    """Turn a reader's complaints about a file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE + errors as error:
        raise InputError(f"cannot read {path}, which may be truncated or damaged: {error}") from error


def is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """An open `h5py.File`, with the extra compression filters if they are installed."""
    import h5py

    with suppress(ImportError):
        import hdf5plugin  # noqa: F401
    with reading(path), h5py.File(path, "r") as file:
        try:
            yield file
        except OSError as error:
            if not re.search("filter|plugin|directory", str(error)):
                raise
            raise InputError(
                f"cannot decompress {path}: it is damaged, or needs the optional package hdf5plugin, "
                'which pip install ".[snapshots]" adds'
            ) from error


def _require_written(path: Path, dataset: Any) -> None:
    """HDF5 reads zeros where nothing was written, or where an external file is too short, so refuse that."""
    stored = dataset.id.get_storage_size()
    if dataset.external:
        stored = sum(_external_bytes(path, *segment) for segment in dataset.external)
    if dataset.chunks:
        chunks = math.prod(
            -(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True)
        )
        stored = dataset.nbytes * dataset.id.get_num_chunks() // max(chunks, 1)
    if stored < dataset.nbytes:
        raise InputError(
            f"{path} holds only {stored / dataset.nbytes:.0%} of {dataset.name}: the rest was never written, "
            "or its external file is cut short"
        )


def _external_bytes(path: Path, name: str, offset: int, size: int) -> int:
    if not Path(name).is_file():
        raise InputError(
            f"{name} is missing from the working directory, and {path.name} keeps its data there"
        )
    return int(min(size, max(Path(name).stat().st_size - offset, 0)))


def linked_files(path: Path, dataset: Any) -> set[Path]:
    """The other files behind a virtual dataset. Data that is missing, here or there, is refused."""
    if not dataset.is_virtual:
        _require_written(path, dataset)
        return set()
    sources, found = dataset.virtual_sources(), set()
    if sum(source.vspace.get_select_npoints() for source in sources) < dataset.size:
        raise InputError(f"{path} takes {dataset.name} from other files, which do not cover all of it")
    for name, member in {(source.file_name, source.dset_name) for source in sources}:
        own = Path(dataset.file.filename)
        # These are the places where HDF5 looks.
        beside = own.parent / (Path(name).name if Path(name).is_absolute() else name)
        places = [own] if name == "." else [beside, Path(name)]
        part = next((place for place in places if place.is_file()), None)
        if part is None:
            raise InputError(f"{places[0]} is missing: {path.name} takes a part of {dataset.name} from it")
        with open_hdf5(part) as file:
            if member not in file:
                raise InputError(f"{part} has no {member}, which {path.name} takes from it")
            if not file[member].is_virtual:
                _require_written(part, file[member])
        found.add(part)
    return found - {path}


def _choose(path: Path, member: str, names: list[str]) -> str:
    if member.strip("/") in names:
        return member.strip("/")
    if len(names) == 1 and not member:
        return names[0]
    if not names:
        raise InputError(f"{path} holds no array")
    cause = f"has no array {member!r}" if member else "holds several arrays"
    raise InputError(f"{path} {cause}; name one of {', '.join(names[:10])}, as in {path.name}:/{names[0]}")


def _require_real(name: str, dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise InputError(f"{name} holds pickled Python objects, which are never loaded; save real numbers")
    if dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {dtype}")


class _NumpyArray(LazyArray):
    """A .npy file, or one member of a .npz archive."""

    def __init__(self, path: Path, member: str | None) -> None:
        self._path, self._member = path.absolute(), member
        self.name = str(path) if member is None else f"{path}:{member}"
        with self._open() as (stream, length):
            formats = np.lib.format
            old = formats.read_magic(stream) == (1, 0)
            header = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
            self.shape, self._fortran, self._dtype = header
            self._offset = stream.tell()
        self.slab_axis = len(self.shape) - 1 if self._fortran else 0
        _require_real(self.name, self._dtype)
        needed = self._offset + self.size * self._dtype.itemsize
        if length < needed:
            raise InputError(f"{self.name} is truncated: it has {length:,} of {needed:,} bytes")

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], int]]:
        with reading(self._path), ExitStack() as stack:
            if self._member is None:
                yield stack.enter_context(self._path.open("rb")), self._path.stat().st_size
            else:
                archive = stack.enter_context(zipfile.ZipFile(self._path))
                entry = archive.getinfo(self._member + ".npy")
                yield stack.enter_context(archive.open(entry)), entry.file_size

    def _blocks_within(self, wanted: Region) -> Iterator[tuple[Region, np.ndarray]]:
        order = slice(None, None, -1 if self._fortran else 1)
        position = self._offset
        with self._open() as (stream, _):
            for tile in tiles(self.shape[order]):
                shape = [part.stop - part.start for part in tile]
                length = math.prod(shape) * self._dtype.itemsize
                if all(
                    a.start < b.stop and b.start < a.stop for a, b in zip(tile[order], wanted, strict=True)
                ):
                    stream.seek(position)
                    block = np.frombuffer(stream.read(length), self._dtype).reshape(shape)
                    yield tile[order], block.T if self._fortran else block
                position += length

    def blocks(self) -> Iterator[tuple[Region, np.ndarray]]:
        return self._blocks_within(tuple(slice(0, length) for length in self.shape))

    def read(self, region: Region) -> np.ndarray:
        result = np.empty([part.stop - part.start for part in region], self._dtype)
        for tile, block in self._blocks_within(region):
            result[_overlap(region, tile)] = block[_overlap(tile, region)]
        return result


def _overlap(own: Region, other: Region) -> Region:
    """The part of `own` that `other` covers, counted from the corner of `own`."""
    return tuple(slice(max(b.start - a.start, 0), b.stop - a.start) for a, b in zip(own, other, strict=True))


class _Hdf5Array(LazyArray):
    def __init__(self, path: Path, member: str) -> None:
        import h5py

        self._path = path.absolute()
        with open_hdf5(path) as file:
            if not (member and isinstance(file.get(member), h5py.Dataset)):
                names: list[str] = []
                file.visit(names.append)
                member = _choose(
                    path, member, [name for name in names if isinstance(file[name], h5py.Dataset)]
                )
            dataset = file[member]
            self._member, self.name, self.shape = member, f"{path}:{dataset.name}", dataset.shape or ()
            self._chunk = dataset.chunks or (1,) * len(self.shape)
            _require_real(self.name, dataset.dtype)
            linked_files(path, dataset)

    def blocks(self) -> Iterator[tuple[Region, np.ndarray]]:
        # Whole chunks, so that none is decompressed twice.
        counts = [-(-length // chunk) for length, chunk in zip(self.shape, self._chunk, strict=True)]
        with open_hdf5(self._path) as file:
            dataset = file[self._member]
            for tile in tiles(counts, BLOCK_SIZE // math.prod(self._chunk)):
                region = tuple(
                    slice(part.start * chunk, min(part.stop * chunk, length))
                    for part, chunk, length in zip(tile, self._chunk, self.shape, strict=True)
                )
                yield region, dataset[region]

    def read(self, region: Region) -> np.ndarray:
        with open_hdf5(self._path) as file:
            return np.asarray(file[self._member][region])
