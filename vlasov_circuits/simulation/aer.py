"""Statevectors from Aer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from vlasov_circuits.errors import InputError

# Fusing the native multi-controlled and diagonal gates into dense ones costs more than it saves.
_DEFAULTS = {"method": "statevector", "fusion_enable": False, "enable_truncation": False}


def simulator(options: Mapping[str, Any] | None = None) -> Any:
    """An `AerSimulator` tuned for level-`aer` circuits, with the user's options on top."""
    from qiskit_aer import AerError, AerSimulator

    try:
        return AerSimulator(**{**_DEFAULTS, **(options or {})})
    except (AerError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"Aer refuses its options: {error}") from error


def run_saved(backend: Any, circuit: QuantumCircuit, **options: Any) -> dict[str, Any]:
    """Run a circuit and return what it saved."""
    result = backend.run(circuit, **{"shots": 1, **options}).result()
    if not result.success:
        raise InputError(f"Aer could not run the circuit: {result.status}")
    return dict(result.data())


def statevector(
    circuit: QuantumCircuit, backend: Any = None, initial: np.ndarray | None = None
) -> np.ndarray:
    """The state after a circuit of native gates, from |0⟩ or from `initial`."""
    from qiskit_aer.library import SaveStatevector, SetStatevector

    whole = circuit.copy_empty_like()
    whole.global_phase = 0
    if initial is not None:
        whole.append(SetStatevector(initial), whole.qubits)
    whole.compose(circuit, inplace=True, copy=False)
    # The phase is applied here, because Aer puts it on the starting state, which `initial` overwrites.
    phase, whole.global_phase = float(whole.global_phase), 0
    whole.append(SaveStatevector(whole.num_qubits), whole.qubits)
    state = np.asarray(run_saved(backend or simulator(), whole)["statevector"])
    return state * np.exp(1j * phase) if phase else state
