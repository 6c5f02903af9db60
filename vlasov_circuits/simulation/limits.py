"""Refusing what cannot be simulated, before anything is allocated."""

import math
import os
from collections.abc import Mapping
from typing import Any

from vlasov_circuits.errors import InputError

# Aer's state, its saved copy, and the one that a run continues from.
_COPIES = 4
_ASSUMED_MEMORY = 16 * 2**30


def _memory(aer_options: Mapping[str, Any]) -> int:
    if isinstance(given := aer_options.get("max_memory_mb"), int) and given > 0:
        return given * 2**20
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return _ASSUMED_MEMORY


def _size(count: int) -> str:
    power = min(int(math.log2(count)) // 10, 6)
    return f"{count / 1024**power:.4g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB')[power]} of memory"


def require_simulable(qubits: int, aer_options: Mapping[str, Any], at_least: bool = False) -> None:
    """Refuse a statevector that the machine cannot hold."""
    needed = (8 if aer_options.get("precision") == "single" else 16) * 2**qubits
    memory = _memory(aer_options)
    if _COPIES * needed > memory:
        raise InputError(
            f"the problem is too large to simulate: it needs {'at least ' * at_least}{qubits} qubits, whose "
            f"statevector takes {_size(needed)}. A run holds {_COPIES} of them, and there is "
            f"{_size(memory)}. Use `estimate` to cost it instead"
        )
