"""Writing circuits as QPY and OpenQASM."""

import os
from pathlib import Path

from qiskit import QuantumCircuit

from vlasov_circuits.api.subjects import precision_for
from vlasov_circuits.arguments import whole_number
from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.emit import Level
from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.errors import InputError
from vlasov_circuits.files import check_folder, format_of, whole_file, write_text
from vlasov_circuits.inputs.problem_file import ProblemSource
from vlasov_circuits.options import Options
from vlasov_circuits.transpilation.qasm import as_qasm2, as_qasm3


def export(
    problem: ProblemSource | Block,
    path: str | os.PathLike[str],
    options: Options | None = None,
    *,
    part: str = "preparation",
    level: Level = "aer",
    precision: float | None = None,
    qasm_version: int = 3,
) -> QuantumCircuit:
    """Write a block, or one part of a problem, into a file that loads without this package.

    Args:
        problem: a problem, or any block.
        path: the file. Its suffix chooses the format: `.qpy` for Qiskit's own, or `.qasm` for OpenQASM.
        options: how a problem is compiled.
        part: the part of a problem, as for `Compilation.part`.
        level: the gates to write it in, as for `to_circuit`.
        precision: for a block, each rotation's error at level `clifford-t`.
        qasm_version: 3, or at level `unitary` also 2, which Cirq and pytket read.

    Returns:
        The circuit that was written.

    Raises:
        InputError: if the circuit is too large or has no data, or the file cannot be written.

    Example:
        >>> circuit = vc.export("demo", "oracle.qasm", part="row-oracle", level="unitary", qasm_version=2)
        >>> sorted(circuit.count_ops())
        ['ccx', 'cx', 'x']
    """
    suffix = _suffix(path, level, qasm_version)
    check_folder(Path(path).parent)
    precision = precision_for(problem, options, part, precision)
    if isinstance(problem, Block):
        circuit = to_circuit(problem, level, precision)
    else:
        circuit = compile_problem(problem, options).circuit(part, level)
    if suffix == ".qasm":
        write_text(path, as_qasm2(circuit) if qasm_version == 2 else as_qasm3(circuit))
    else:
        from qiskit import qpy

        with whole_file(path) as scratch, scratch.open("wb") as file:
            qpy.dump(circuit, file)
    return circuit


def _suffix(path: object, level: Level, qasm_version: int) -> str:
    """The file's suffix, once the format is known to suit the level."""
    suffix = format_of(path, (".qpy", ".qasm"))
    if whole_number("qasm_version", qasm_version, 2, 3) == 2:
        if suffix != ".qasm":
            raise InputError(f"OpenQASM 2 goes into a .qasm file, not into {path}")
        if level != "unitary":
            raise InputError(f"OpenQASM 2 is written at level unitary alone, not at level {level}")
    return suffix
