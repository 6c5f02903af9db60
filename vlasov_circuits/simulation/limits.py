"""Refusing what cannot be simulated, before anything is allocated."""

from collections.abc import Mapping
from typing import Any

from vlasov_circuits.errors import InputError
from vlasov_circuits.model.memory import available_memory, memory_text

# Aer's state, its saved copy, and the one that a run continues from.
_COPIES = 4


def _memory(aer_options: Mapping[str, Any]) -> int:
    if isinstance(given := aer_options.get("max_memory_mb"), int) and given > 0:
        return given * 2**20
    return available_memory()


def require_simulable(qubits: int, aer_options: Mapping[str, Any], at_least: bool = False) -> None:
    """Refuse a statevector that the machine cannot hold."""
    needed = (8 if aer_options.get("precision") == "single" else 16) * 2**qubits
    memory = _memory(aer_options)
    if _COPIES * needed > memory:
        raise InputError(
            f"the problem is too large to simulate: it needs {'at least ' * at_least}{qubits} qubits, whose "
            f"statevector takes {memory_text(needed)}. A run holds {_COPIES} of them, and there is "
            f"{memory_text(memory)}. Use `estimate` to cost it instead"
        )
