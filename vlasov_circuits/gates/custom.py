"""A user's own Qiskit circuit as a block encoding."""

import copy
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Instruction, Qubit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from vlasov_circuits.arguments import instance, positive_number, whole_number
from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.core.encoding import BlockEncoding
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.logic import flip_if

_MOST_CHECKED_QUBITS = 20
_ROUND_OFF = 1e-9


def _in_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    basis = ["rz", "ry", "h", "x", "cx"]
    return transpile(circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False)


class _Source:
    """A private copy of a circuit, which compares by identity."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit = QuantumCircuit(circuit.num_qubits)
        self._append(circuit, self.circuit.qubits)

    def _append(self, circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> None:
        """Keep the gates alone, since Qiskit controls nothing else."""
        self.circuit.global_phase += circuit.global_phase
        for instruction in circuit.data:
            operation = instruction.operation
            on = [qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
            if isinstance(operation, Gate):
                self.circuit.append(copy.deepcopy(operation), on)
            elif not isinstance(operation, Instruction):
                alone = QuantumCircuit(len(on))
                alone.append(operation, alone.qubits)
                self._append(_in_plain_gates(alone), on)
            elif operation.definition is not None:
                self._append(operation.definition, on)
            elif operation.name not in ("barrier", "delay"):
                raise InputError(f"a block encoding must be a unitary circuit, with no {operation.name}")

    @cached_property
    def controlled(self) -> QuantumCircuit:
        """The circuit in gates that blocks may use, controlled by a new first qubit."""
        return _in_plain_gates(self.circuit.control(1, annotated=False))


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
        return _block_times(self.source.circuit, vector)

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


def _block_times(circuit: QuantumCircuit, vector: np.ndarray) -> np.ndarray:
    padded = np.pad(vector, (0, 2**circuit.num_qubits - len(vector)))
    return np.asarray(Statevector(padded).evolve(circuit).data[: len(vector)])


def _require_hermitian(circuit: QuantumCircuit, system_qubits: int) -> None:
    if circuit.num_qubits > _MOST_CHECKED_QUBITS:
        warnings.warn(
            f"a circuit of over {_MOST_CHECKED_QUBITS} qubits is too wide to check that its block is "
            "Hermitian. If it is not, its Hermitian part is used",
            stacklevel=3,
        )
        return
    real, imaginary = np.random.default_rng(0).normal(size=(2, 2**system_qubits))
    vector = (real + 1j * imaginary) / np.linalg.norm([real, imaginary])
    skew = np.linalg.norm(_block_times(circuit, vector) - _block_times(circuit.inverse(), vector))
    if not skew <= _ROUND_OFF:
        raise InputError(
            f"the circuit's block is not Hermitian: it and its adjoint differ by {skew:.3g} on a random state"
        )


def block_encoding(circuit: QuantumCircuit, system_qubits: int, alpha: float) -> BlockEncoding:
    """Wrap a unitary circuit whose block, with all but its first `system_qubits` in 0, is H/alpha.

    H must be Hermitian, which is checked up to 20 qubits. The circuit need not be its own inverse.
    """
    instance("circuit", circuit, QuantumCircuit)
    if circuit.num_clbits or circuit.num_parameters:
        raise InputError("a block encoding must be a unitary circuit, with no classical bits or parameters")
    if not 1 <= whole_number("system_qubits", system_qubits) <= circuit.num_qubits:
        raise InputError(f"system_qubits must be from 1 to {circuit.num_qubits}, not {system_qubits}")
    encoding = CircuitEncoding(source := _Source(circuit), system_qubits, positive_number("alpha", alpha))
    try:
        _require_hermitian(source.circuit, system_qubits)
    except QiskitError as error:
        raise InputError(f"a block encoding's gates must all be defined: {error.message}") from error
    return encoding
