"""Writing circuits as QPY and OpenQASM 3."""

import math
import os
from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Gate

from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.emit import Level
from vlasov_circuits.core.lowering import DEFAULT_PRECISION, to_circuit
from vlasov_circuits.errors import InputError
from vlasov_circuits.files import check_folder, whole_file, write_text
from vlasov_circuits.inputs.problem_file import ProblemSource
from vlasov_circuits.options import Options

# OpenQASM has no diagonal gate, so each entry becomes a rotation and a CNOT.
MAX_QASM_ENTRIES = 500_000

_NOT_IN_QASM = ("diagonal", "mcx", "mcphase")
_QASM_GATES = ["h", "x", "p", "rz", "ry", "cx", "cp", "ccx"]


def export(
    problem: ProblemSource | Block,
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    part: str = "preparation",
    level: Level = "aer",
    precision: float | None = None,
) -> QuantumCircuit:
    """Write a block, or one part of a problem, as QPY (`.qpy`) or OpenQASM 3 (`.qasm`), and return it.

    Args:
        precision: for a block, each rotation's error at level `clifford-t`, as in `to_circuit`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    suffix = Path(path).suffix.lower()
    if suffix not in (".qpy", ".qasm"):
        raise InputError(f"cannot tell the format of {path}: its suffix must be .qpy or .qasm")
    check_folder(Path(path).parent)
    if isinstance(problem, Block):
        if options is not None or part != "preparation":
            raise InputError("options and part apply to a problem, not to a block")
        circuit = to_circuit(problem, level, DEFAULT_PRECISION if precision is None else precision)
    elif precision is not None:
        raise InputError("precision applies to a block; a problem's comes from its error budget")
    else:
        circuit = compile_problem(problem, options).circuit(part, level)
    if suffix == ".qasm":
        write_text(path, _qasm(circuit))
    else:
        from qiskit import qpy

        with whole_file(path) as scratch, scratch.open("wb") as file:
            qpy.dump(circuit, file)
    return circuit


def _qasm(circuit: QuantumCircuit) -> str:
    from qiskit import qasm3

    circuit = _with_defined_gates(circuit)
    # By default the exporter rounds angles that are close to simple fractions of π.
    text = qasm3.dumps(circuit, disable_constants=True)
    if circuit.global_phase % (2 * math.pi):
        # Qiskit's exporter leaves the global phase out.
        text += f"gphase({float(circuit.global_phase)!r});\n"
    if "alpha" in circuit.metadata:
        text += f"// alpha = {circuit.metadata['alpha']!r}\n"
    return text


def _with_defined_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Define each distinct native gate of Aer once, in standard gates.

    Their own definitions carry global phases that the exporter would drop, so those move to the circuit.
    """

    def key(instruction: CircuitInstruction) -> tuple[object, ...]:
        return (instruction.name, len(instruction.qubits), *instruction.params)

    natives = {key(gate): gate.operation for gate in circuit.data if gate.name in _NOT_IN_QASM}
    if not natives:
        return circuit
    entries = sum(len(gate.params) for gate in natives.values())
    if entries > MAX_QASM_ENTRIES:
        raise InputError(
            f"{circuit.name} is too large for OpenQASM at level aer: its diagonal gates have {entries:,} "
            f"entries, and the limit is {MAX_QASM_ENTRIES:,}. Write QPY, or choose level toffoli"
        )
    defined = {
        identity: _defined(gate, f"{gate.name}_{number}")
        for number, (identity, gate) in enumerate(natives.items())
    }
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name in _NOT_IN_QASM:
            gate, phase = defined[key(instruction)]
            result.append(gate, instruction.qubits, copy=False)
            result.global_phase += phase
        else:
            result.append(instruction, copy=False)
    return result


def _defined(native: Gate, name: str) -> tuple[Gate, float]:
    """A gate whose definition has no global phase, and the phase by which the native one differs."""
    alone = QuantumCircuit(native.num_qubits)
    alone.append(native, alone.qubits)
    definition = transpile(alone, basis_gates=_QASM_GATES, optimization_level=0, qubits_initially_zero=False)
    phase, definition.global_phase = definition.global_phase, 0
    gate = Gate(name, native.num_qubits, [])
    gate.definition = definition
    return gate, phase
