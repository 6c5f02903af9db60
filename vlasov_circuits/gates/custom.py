"""A user's own Qiskit circuit as a block encoding."""

import math
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector

from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.core.encoding import BlockEncoding
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.logic import flip_if


class _Source:
    """A private copy of a circuit, which compares by identity."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit = circuit.copy()

    @cached_property
    def controlled(self) -> QuantumCircuit:
        """The circuit in gates that blocks may use, controlled by a new first qubit."""
        basis = ["rz", "ry", "h", "x", "cx"]
        return transpile(
            self.circuit.control(1, annotated=False),
            basis_gates=basis,
            optimization_level=0,
            qubits_initially_zero=False,
        )


class CircuitEncoding(BlockEncoding):
    """A circuit U whose block is a Hermitian H/alpha, made self-inverse with one more ancilla.

    The result is |0⟩⟨1| ⊗ U + |1⟩⟨0| ⊗ U† between Hadamards, so a query calls U twice.
    """

    source: _Source
    system_qubits: int
    scale: float

    @property
    def system(self) -> dict[str, int]:
        return {"system": self.system_qubits}

    @property
    def ancillas(self) -> int:
        return int(self.source.circuit.num_qubits) - self.system_qubits + 1

    @property
    def alpha(self) -> float:
        return self.scale

    def apply(self, vector: np.ndarray) -> np.ndarray:
        padded = np.pad(vector, (0, 2**self.source.circuit.num_qubits - len(vector)))
        return np.asarray(Statevector(padded).evolve(self.source.circuit).data[: len(vector)])

    def build(self, b: Builder, system: Wires, ancilla: Wires, control: Wires) -> None:
        circuit = self.source.controlled
        wire_of = dict(zip(circuit.qubits, (ancilla[-1], *system, *ancilla[:-1]), strict=True))
        with b.computing() as there:
            b.h(ancilla[-1])
            for instruction in circuit.data:
                wires = [wire_of[qubit] for qubit in instruction.qubits]
                if instruction.params:
                    getattr(b, instruction.name)(float(instruction.params[0]), wires)
                else:
                    b.each(instruction.name, *wires)
        flip_if(b, control, ancilla[-1])
        b.uncompute(there)


def block_encoding(circuit: QuantumCircuit, system_qubits: int, alpha: float) -> BlockEncoding:
    """Wrap a unitary circuit whose block, with all but its first `system_qubits` in 0, is H/alpha.

    H must be Hermitian. The circuit need not be its own inverse.
    """
    if circuit.num_clbits or circuit.num_parameters:
        raise InputError("a block encoding must be a unitary circuit, with no classical bits or parameters")
    if not 1 <= system_qubits <= circuit.num_qubits:
        raise InputError(f"system_qubits must be from 1 to {circuit.num_qubits}, not {system_qubits}")
    if not 0 < alpha < math.inf:
        raise InputError(f"alpha must be positive and finite, not {alpha}")
    return CircuitEncoding(_Source(circuit), system_qubits, float(alpha))
