"""Diagonal gates as rotations and CNOTs."""

import numpy as np
from qiskit import QuantumCircuit


def expand_diagonals(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same operator with each diagonal gate decomposed, global phase included."""
    result = circuit.copy_empty_like()
    expansions: dict[bytes, QuantumCircuit] = {}
    for instruction in circuit.data:
        if instruction.name != "diagonal":
            result.append(instruction, copy=False)
            continue
        key = np.array(instruction.params).tobytes()
        if key not in expansions:
            expansions[key] = instruction.operation.definition.decompose("ucrz")
        result.compose(expansions[key], instruction.qubits, inplace=True, copy=False)
    return result
