"""T gates of one stencil query, beside library gates through Qiskit's Clifford+T pass manager."""

from collections.abc import Iterator

import library_circuits
import numpy as np
from problems import demonstration, random_cube
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit.transpiler import generate_preset_clifford_t_pass_manager
from rows import Row, report

from vlasov_circuits import compile_problem, to_circuit
from vlasov_circuits.core.gradient import PhaseGradient
from vlasov_circuits.core.tally import tally
from vlasov_circuits.gates.rotations import precision_for
from vlasov_circuits.gates.style import Style
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.oracles.hamiltonian import Hamiltonian
from vlasov_circuits.oracles.stencil import StencilEncoding

PRECISION = 1e-10


def t_gates(circuit: QuantumCircuit) -> int:
    counts = circuit.count_ops()
    return counts.get("t", 0) + counts.get("tdg", 0)


def encoding(problem: Problem) -> StencilEncoding:
    bits = precision_for(PRECISION)
    return StencilEncoding(Hamiltonian(problem), bits, bits, Style(gradient=True))


def check_library_query(problem: Problem) -> None:
    """The library circuit holds the same matrix. It is checked on a grid small enough to simulate."""
    circuit, cells = library_circuits.query(problem, spare=True), problem.grid.cells
    vector = np.random.default_rng(0).normal(size=(cells, 2)) @ [1, 1j]
    after = Statevector(np.pad(vector, (0, 2**circuit.num_qubits - cells))).evolve(circuit.decompose("ucrz"))
    assert np.abs(after.data[:cells] - encoding(problem).apply(vector)).max() < 1e-9


def ours(problem: Problem) -> tuple[int, int]:
    """The T gates of a query, and those that prepare and remove the phase gradient."""
    block = encoding(problem)
    gradient = PhaseGradient(tally(block).gradient)
    once = sum(t_gates(to_circuit(part, "clifford-t", PRECISION)) for part in (gradient, gradient.inverse()))
    return t_gates(to_circuit(block, "clifford-t", PRECISION)) - once, once


def library(problem: Problem, levels: tuple[int, ...]) -> int:
    # Qiskit's error is a diamond norm, which is twice the operator norm.
    config = {"rz_synthesis_error": 2 * PRECISION, "rz_cache_error": 1e-14}
    circuit = library_circuits.query(problem, spare=True)
    managers = (
        generate_preset_clifford_t_pass_manager(
            level, qubits_initially_zero=False, rz_synthesis_config=config
        )
        for level in levels
    )
    return min(t_gates(manager.run(circuit)) for manager in managers)


def compare(name: str, problem: Problem, levels: tuple[int, ...]) -> Row:
    (query, once), queries = ours(problem), compile_problem(problem).queries
    share, theirs = round(once / queries), library(problem, levels)
    ratio = theirs / (query + share)
    return Row(
        f"T gates of one query at 1e-10, {name}",
        f"{query:,} + {share:,} for the phase gradient ({once:,} over {queries} queries): "
        f"{ratio:.1f} times fewer",
        f"Qiskit {theirs:,}",
    )


def measure() -> Iterator[Row]:
    check_library_query(demonstration(8))
    check_library_query(random_cube(4, 2))
    yield compare("64 × 64", demonstration(64), levels=(1, 2, 3))
    yield compare("16³ × 4³ with a random force", random_cube(16, 4), levels=(2,))


if __name__ == "__main__":
    report(measure())
