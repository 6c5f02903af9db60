"""Writing circuits as QPY and OpenQASM 3."""

import math
import os
from pathlib import Path

from qiskit import QuantumCircuit, transpile

from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.compiler.options import Options
from vlasov_circuits.errors import InputError
from vlasov_circuits.files import check_folder, whole_file, write_text
from vlasov_circuits.gates.emit import Level
from vlasov_circuits.inputs.problem_file import ProblemSource

# OpenQASM has no diagonal gate, so each entry becomes a rotation and a CNOT.
MAX_QASM_ENTRIES = 2_000_000

_NOT_IN_QASM = ("diagonal", "mcx", "mcphase")
_QASM_GATES = ["h", "x", "p", "rz", "ry", "cx", "cp", "ccx"]


def export(
    problem: ProblemSource,
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    part: str = "preparation",
    level: Level = "aer",
) -> QuantumCircuit:
    """Write one part of a problem's circuit as QPY (`.qpy`) or OpenQASM 3 (`.qasm`), and return it."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".qpy", ".qasm"):
        raise InputError(f"cannot tell the format of {path}: its suffix must be .qpy or .qasm")
    check_folder(Path(path).parent)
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

    circuit = _in_standard_gates(circuit)
    # By default the exporter rounds angles that are close to simple fractions of π.
    text = qasm3.dumps(circuit, disable_constants=True)
    if circuit.global_phase % (2 * math.pi):
        # Qiskit's exporter leaves the global phase out.
        text += f"gphase({float(circuit.global_phase)!r});\n"
    if "alpha" in circuit.metadata:
        text += f"// alpha = {circuit.metadata['alpha']!r}\n"
    return text


def _in_standard_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Expand Aer's native gates, whose definitions carry global phases that the exporter would drop."""
    entries = sum(2 ** len(gate.qubits) for gate in circuit.data if gate.name == "diagonal")
    if entries > MAX_QASM_ENTRIES:
        raise InputError(
            f"{circuit.name} is too large for OpenQASM at level aer: its diagonal gates have {entries:,} "
            f"entries, and the limit is {MAX_QASM_ENTRIES:,}. Write QPY, or choose level toffoli"
        )
    if not any(name in _NOT_IN_QASM for name in circuit.count_ops()):
        return circuit
    result = circuit.copy_empty_like()
    expansions: dict[object, QuantumCircuit] = {}
    for instruction in circuit.data:
        if instruction.name not in _NOT_IN_QASM:
            result.append(instruction, copy=False)
            continue
        key = (instruction.name, len(instruction.qubits), *instruction.params)
        if key not in expansions:
            alone = QuantumCircuit(len(instruction.qubits))
            alone.append(instruction.operation, alone.qubits)
            expansions[key] = transpile(
                alone, basis_gates=_QASM_GATES, optimization_level=0, qubits_initially_zero=False
            )
        result.compose(expansions[key], instruction.qubits, inplace=True, copy=False)
    return result
