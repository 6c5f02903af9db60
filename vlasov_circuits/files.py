"""Writing files whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from vlasov_circuits.arguments import one_of
from vlasov_circuits.errors import InputError


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` once the body succeeds."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_folder(path: str | os.PathLike[str]) -> None:
    """Refuse a folder that could not be written, before the work that would fill it."""
    folder = Path(path).absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {path}: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {path}: no permission in {existing}")


def format_of(path: object, known: Sequence[str]) -> str:
    """The format that a file's name asks for by its suffix."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    return one_of(f"the suffix of {path}", Path(path).suffix.lower(), known)
