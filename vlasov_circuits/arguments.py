"""Checking and copying arguments. A block's are checked as the annotations of its fields ask."""

import math
import numbers
from collections.abc import Callable, Collection, Hashable
from functools import cache, partial
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from vlasov_circuits.errors import InputError

Converter = Callable[[str, Any], Any]
"""Given an argument's name and value, returns the value to keep, or raises `InputError`."""


class Keyed:
    """An argument that equals any other of its class with the same key."""

    _key: Hashable

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key == other._key


def whole_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    if type(value) is not int and not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        limits = f"from {least:,} to {most:,}" if most < math.inf else f"of at least {least:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value}")
    return int(value)


def real_number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive_number(name: str, value: Any, below: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < below:
        limit = "finite" if below == math.inf else f"below {below:g}"
        raise InputError(f"{name} must be positive and {limit}, not {value!r}")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.80}")
    return value


def instance(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}")
    return value


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _pattern(name: str, value: Any) -> tuple[int, ...]:
    if isinstance(value, str) and set(value) <= {"0", "1"}:
        return tuple(map(int, reversed(value)))
    bits = _copied(name, value)
    if type(bits) is not tuple or not all(bit in (0, 1) for bit in bits):
        raise InputError(f'{name} must hold only 0s and 1s, as a sequence or as in "01", not {value!r}')
    return tuple(map(int, bits))


def _copied(name: str, value: Any) -> Any:
    """Lists and arrays become tuples, so that changing them later cannot change the block."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(_copied(name, item) for item in value) if isinstance(value, list) else value


Width = Annotated[int, partial(whole_number, least=1)]
Count = Annotated[int, partial(whole_number, least=0)]

Pattern = Annotated[tuple[int, ...], _pattern]
"""The value, 0 or 1, that each control qubit must have. A string is in Qiskit's order, first qubit last."""

_BY_TYPE: dict[object, Converter] = {int: whole_number, float: real_number, bool: _flag}


@cache
def converters(kind: type, fields: tuple[str, ...]) -> list[Converter]:
    """One for each field. A user's own fields are only copied: their annotations may be loose."""
    ours = next(base for base in kind.__mro__ if base.__module__.partition(".")[0] == "vlasov_circuits")
    hints = get_type_hints(ours, include_extras=True)
    return [_converter(hints.get(name)) for name in fields]


def _converter(hint: Any) -> Converter:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if isinstance(hint, type) and hint is not Any:
        return _BY_TYPE.get(hint) or partial(instance, kind=hint)
    return _copied
