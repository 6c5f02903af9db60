"""Classical tables, which may be known by their shape alone."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from vlasov_circuits.arguments import Keyed, whole_number
from vlasov_circuits.errors import InputError, NoDataError


class Table(Keyed):
    """Unsigned words for a lookup to read.

    Args:
        size, width: the number of words, and the bits of each.
        words: the words, which are copied, or a function that returns them when gates are first written.
            None gives a shape-only table, which can be counted and drawn but not exported.
        key: equal for functions that return equal words, so that their circuits are built once.

    Raises:
        InputError: if the words are not that many whole numbers of that width.

    Example:
        >>> Table(size=4, width=3, words=[5, 0, 7, 2]).address_bits
        2
    """

    def __init__(
        self,
        size: int,
        width: int,
        words: Sequence[int] | np.ndarray | Callable[[], np.ndarray] | None = None,
        key: Hashable = None,
    ) -> None:
        self.size = whole_number("a table's size", size, least=1)
        self.width = whole_number("a table's width", width, least=1)
        self.shape = (self.size, self.width)
        self.address_bits = (self.size - 1).bit_length()
        self.has_data = words is not None
        self._source = words
        if words is None:
            key = None
        elif not callable(words):
            self._source = copy = self._checked(words)
            key = tuple(copy) if copy.dtype == object else copy.tobytes()
        elif key is None:
            key = object()
        self._key = (self.shape, key)

    def _checked(self, source: Any) -> np.ndarray:
        """A private copy of the words."""
        # NumPy would turn a list of wide integers into floats.
        words = np.array(source, dtype=None if isinstance(source, np.ndarray) else object)
        with suppress(TypeError), np.errstate(invalid="ignore"):
            whole = words.shape == (self.size,) and not (words % 1).any()
            if whole and words.min() >= 0 and not int(words.max()) >> self.width:
                return words.astype(np.int64) if self.width < 63 else np.frompyfunc(int, 1, 1)(words)
        raise InputError(f"the table must hold {self.size} words, whole numbers from 0 to 2^{self.width} − 1")

    @cached_property
    def words(self) -> np.ndarray:
        """The word at every address.

        An address past the end reads as if the bits that take it there were 0, which is what unary
        iteration does without spending gates on it.
        """
        if self._source is None:
            raise NoDataError
        words = self._checked(self._source()) if callable(self._source) else np.asarray(self._source)
        addresses = np.arange(2**self.address_bits)
        read = np.zeros_like(addresses)
        for bit in reversed(range(self.address_bits)):
            raised = read | (addresses & 1 << bit)
            read = np.where(raised < self.size, raised, read)
        return words[read]

    @cached_property
    def bits(self) -> np.ndarray:
        """Booleans by address and bit."""
        return (self.words[:, None] >> np.arange(self.width) & 1).astype(bool)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (*self.shape, self.words[: self.size] if self.has_data else None)

    def __repr__(self) -> str:
        return f"Table({self.size} × {self.width} bits)"
