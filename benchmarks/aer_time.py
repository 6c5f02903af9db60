"""Aer's time for one preparation, beside library gates at the quickest level of `transpile`."""

import time
from collections.abc import Iterator

import library_circuits
import numpy as np
from problems import demonstration, random_cube
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from rows import Row, report

from vlasov_circuits import Compilation, compile_problem, to_circuit
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.simulation.aer import statevector

Timing = tuple[float, float, np.ndarray]
"""The seconds to make a runnable circuit, the seconds to run it, and the state."""


def ours(compilation: Compilation) -> Timing:
    start = time.perf_counter()
    circuit = compilation.circuit("preparation", "aer")
    built = time.perf_counter()
    state = statevector(circuit)
    return built - start, time.perf_counter() - built, state


def stock(circuit: QuantumCircuit, level: int) -> Timing:
    circuit = circuit.copy()
    circuit.save_statevector()
    backend, start = AerSimulator(), time.perf_counter()
    transpiled = transpile(circuit, backend, optimization_level=level)
    built = time.perf_counter()
    state = backend.run(transpiled).result().get_statevector()
    done = time.perf_counter()
    if transpiled.layout:
        # The transpiler replaces the QFT's swaps by a renaming of the qubits.
        top = circuit.num_qubits - 1
        axes = [top - wire for wire in reversed(transpiled.layout.final_index_layout())]
        state = np.asarray(state).reshape((2,) * len(axes)).transpose(axes).ravel()
    return built - start, done - built, np.asarray(state)


def fastest(timings: list[Timing]) -> Timing:
    return min(timings, key=lambda timing: timing[0] + timing[1])


def require_equal(first: np.ndarray, second: np.ndarray, cells: int, tolerance: float) -> None:
    """Compare, with phases, where the ancillas are 0. Elsewhere a block encoding is free to differ."""
    distance = np.linalg.norm(first[:cells] - second[:cells])
    assert len(first) == len(second) and distance <= tolerance, f"the states differ by {distance:.2g}"


def stock_from_one_query(compilation: Compilation, level: int) -> tuple[float, float]:
    """One query's times, less those of the circuit without it, times the number of queries."""
    encoding, cells = compilation.part("block-encoding"), compilation.problem.grid.cells
    start, rng = QuantumCircuit(compilation.preparation.num_qubits), np.random.default_rng(0)
    for wire in range(sum(encoding.system.values())):
        start.u(*rng.uniform(0, np.pi, 3), wire)
    # The signal qubit is idle in a query, and Aer would drop it if it had no gate.
    start.h(start.num_qubits - 1)
    precisions = encoding.streaming_precision, encoding.force_precision
    query = library_circuits.query(compilation.problem, precisions)
    empty, one = stock(start, level), stock(start.compose(query), level)
    # The default `transpile` drops rotations that are nearly the identity.
    require_equal(statevector(start.compose(to_circuit(encoding, "aer"))), one[2], cells, 1e-7)
    return (one[0] - empty[0]) * compilation.queries, (one[1] - empty[1]) * compilation.queries


def compare(name: str, problem: Problem, stock_runs: int) -> Row:
    """With no stock runs, the stock side is extrapolated."""
    compilation = compile_problem(problem)
    # This also finds the phase factors, which both sides share and neither is charged for.
    circuit = library_circuits.preparation(compilation)
    build, run, state = fastest([ours(compile_problem(problem)) for _ in range(stock_runs + 2)])

    def stock_seconds(level: int) -> tuple[float, float]:
        if not stock_runs:
            return stock_from_one_query(compilation, level)
        timing = fastest([stock(circuit, level) for _ in range(stock_runs)])
        # Only the initial state's angles are rounded on our side and not on the other.
        require_equal(state, timing[2], problem.grid.cells, compilation.error_budget.initial_state + 1e-9)
        return timing[:2]

    seconds, level = min((sum(stock_seconds(level)), level) for level in (0, 1, 2))
    return Row(
        f"Aer, one preparation, {name} ({circuit.num_qubits} qubits)",
        f"{build + run:.2f} s: {seconds / (build + run):.1f} times faster",
        f"Qiskit's library {seconds:,.1f} s at level {level}" + ", extrapolated" * (not stock_runs),
    )


def measure() -> Iterator[Row]:
    yield compare("64 × 64", demonstration(64), stock_runs=3)
    yield compare("128 × 128", demonstration(128), stock_runs=1)
    yield compare("8³ × 4³", random_cube(8, 4), stock_runs=0)


if __name__ == "__main__":
    report(measure())
