"""Remembering what was costly to read or compute."""

import time
import uuid
from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

_Result = TypeVar("_Result")
# The coarsest tick of a file system's clock.
_TICK_SECONDS = 2


class Recent:
    """The last `size` results. A pickled copy starts empty."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._slot: Callable[[Hashable], list[Any]] = lru_cache(size)(lambda key: [])

    def get(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        slot = self._slot(key)
        if not slot:
            slot.append(compute())
        return slot[0]

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Recent, (self._size,)


SHARED = Recent(256)
"""Small results, kept from one loading of a problem to the next. Their keys hold the files' stamps."""


def stamp(path: Path | str) -> Hashable:
    """A key that changes with a file's contents. A given array's text is its own key."""
    if isinstance(path, str):
        return str(path)
    status = path.stat()
    if not path.is_file() or time.time() - status.st_ctime < _TICK_SECONDS:
        # A folder, a pipe or a file just written can change without a change of its time.
        return uuid.uuid4()
    return path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
