"""Refusing what cannot be simulated, before anything is allocated."""

from collections.abc import Mapping
from typing import Any

from vlasov_circuits.errors import InputError
from vlasov_circuits.model.memory import available_memory, memory_text

# Aer's own limit has to cover its state, the saved copy, and the one that a run continues from.
_AER_COPIES = 4
# The measured peak of the whole process: Python and Qiskit copy the last of those again.
_COPIES = 7


def require_simulable(qubits: int, aer_options: Mapping[str, Any], at_least: bool = False) -> None:
    """Refuse a statevector that the machine cannot hold."""
    needed = (8 if aer_options.get("precision") == "single" else 16) * 2**qubits
    copies, memory = _COPIES, available_memory()
    if isinstance(given := aer_options.get("max_memory_mb"), int) and given > 0:
        copies, memory = _AER_COPIES, given * 2**20
    if copies * needed > memory:
        raise InputError(
            f"the problem is too large to simulate: it needs {'at least ' * at_least}{qubits} qubits, whose "
            f"statevector takes {memory_text(needed)}. A run holds {copies} of them, and there is "
            f"{memory_text(memory)}. Use `estimate` to cost it instead"
        )
