"""Classical tables, which may be known by their shape alone."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np

from vlasov_circuits.errors import InputError


class NoDataError(InputError):
    """Gates were asked of a table that is known by its shape alone."""

    def __init__(self) -> None:
        super().__init__(
            'this part has a table with a size but no values, as under a force of kind "bound". '
            "`estimate` can cost it and `draw` can draw it, but its gates cannot be written"
        )


class Table:
    """`size` unsigned words of `width` bits.

    Args:
        words: the words, or a function that returns them when gates are first written. None gives a
            shape-only table, which can be counted and drawn but not simulated or exported.
        key: equal for tables with equal contents, so that their circuits are built once.
    """

    def __init__(
        self,
        size: int,
        width: int,
        words: Sequence[int] | np.ndarray | Callable[[], np.ndarray] | None = None,
        key: Hashable = None,
    ) -> None:
        if size < 1 or width < 1:
            raise InputError(f"a table needs at least one word of one bit, not {size} of {width}")
        self.size, self.width = int(size), int(width)
        self.shape = (self.size, self.width)
        self.address_bits = (self.size - 1).bit_length()
        self._source = words
        self._key = (self.shape, None if words is None else object() if key is None else key)

    @cached_property
    def words(self) -> np.ndarray:
        """The word at every address.

        An address past the end reads as if the bits that take it there were 0, which is what unary
        iteration does without spending gates on it.
        """
        if self._source is None:
            raise NoDataError
        source = self._source() if callable(self._source) else self._source
        words = np.asarray(source, dtype=np.int64 if self.width < 63 else object)
        if words.shape != (self.size,) or words.min() < 0 or int(words.max()) >> self.width:
            raise InputError(f"the table must hold {self.size} words from 0 to 2^{self.width} − 1")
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

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._key == other._key

    def __repr__(self) -> str:
        return f"Table({self.size} × {self.width} bits)"
