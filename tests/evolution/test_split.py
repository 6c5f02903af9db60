"""The spectral scheme's circuits, against its classical solver."""

from dataclasses import replace

import numpy as np
import pytest
from checking import random_problem, reference_amplitudes
from qiskit import qpy

from vlasov_circuits import (
    InputError,
    Options,
    compile_problem,
    estimate,
    export,
    load_problem,
    run,
    to_circuit,
)
from vlasov_circuits.blocks import Drift
from vlasov_circuits.classical.solvers import solve
from vlasov_circuits.model.force import SineForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.scheme import Spectral
from vlasov_circuits.model.state import initial_values, to_state
from vlasov_circuits.model.target import Accuracy
from vlasov_circuits.simulation.aer import statevector
from vlasov_circuits.verification.branches import on_sparse

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.errors.PhysicsWarning")

SMALL_DEMO = {"grid.scheme": "spectral", "grid.position_points": 8, "grid.velocity_points": 32}


def thermal(dimensions, points, velocities, contrasts=1, flows=1, kind="fermi-dirac"):
    rng, shape = np.random.default_rng(3), (points,) * dimensions
    return ThermalState(
        Grid(dimensions, points, velocities, 1.7, 1.3),
        kind,
        (0.5, 0.2) if kind == "fermi-dirac" else (0.4,),
        (),
        rng.uniform(-0.5, 0.5, (contrasts, *shape)) if contrasts else None,
        rng.uniform(-0.3, 0.4, (flows, dimensions, *shape)) if flows else None,
    )


def problem(dimensions=1, points=8, velocities=8, steps=2, bits=(), durations=(0.3, 0.5), **parts):
    scheme = Spectral(steps, bits)
    return random_problem(dimensions, points, velocities, durations=durations, scheme=scheme, **parts)


def with_sine(dimensions, bits):
    grid = Grid(dimensions, 4, 4, 1.7, 1.3)
    return replace(problem(dimensions, 4, 4, bits=bits), force=SineForce(grid, -0.8, 2.9))


CASES = {
    "1D": lambda: problem(1, 16, 32, steps=3),
    "2D": lambda: problem(2, 8, 4),
    "3D": lambda: problem(3, 4, 4),
    "two velocities": lambda: problem(2, 4, 2),
    "ensemble": lambda: problem(2, 4, 4, members=3),
    "rounded": lambda: problem(3, 4, 2, bits=(5,), members=2),
    "rounded by slice": lambda: problem(bits=(2, 30)),
    "no force": lambda: problem(bits=(4,), force=0.0),
    "sine": lambda: with_sine(3, ()),
    "rounded sine": lambda: with_sine(2, (4,)),
    "flow": lambda: problem(2, 4, 8, initial=thermal(2, 4, 8)),
    "flow in 3D": lambda: problem(3, 4, 4, initial=thermal(3, 4, 4, kind="maxwell")),
    "members differ in flow": lambda: problem(initial=thermal(1, 8, 8, contrasts=0, flows=3)),
    "members share a flow": lambda: problem(members=3, initial=thermal(1, 8, 8, contrasts=3)),
    "members share a state": lambda: problem(members=3, initial=thermal(1, 8, 8)),
    "at rest": lambda: problem(2, 4, 8, initial=thermal(2, 4, 8, flows=0)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_preparation_matches_the_solver_within_the_budget(case):
    compilation = compile_problem(CASES[case]())
    state = statevector(compilation.circuit("preparation", "aer"))
    assert (
        np.linalg.norm(state - reference_amplitudes(compilation.problem)) <= compilation.error_budget.circuit
    )
    zero_mode = compilation.grover(None).marked_probability(state)
    assert zero_mode**0.5 == pytest.approx(
        compilation.norm_constant**0.5, abs=compilation.error_budget.circuit
    )


def test_the_parts_compose_to_the_preparation():
    compilation = compile_problem(CASES["flow"]())
    state = None
    for part in ("initial-state", "evolution"):
        state = statevector(compilation.circuit(part, "aer"), initial=state)
    solution = to_state(compilation.problem, solve(compilation.problem))
    assert np.linalg.norm(state - solution) <= compilation.error_budget.circuit
    state = statevector(compilation.circuit("readout", "aer"), initial=state)
    np.testing.assert_allclose(state, statevector(compilation.circuit("preparation", "aer")), atol=1e-12)


@pytest.mark.parametrize(
    ("level", "memory", "bits"),
    [
        ("toffoli", "qroam", ()),
        ("toffoli", "qrom", (4,)),
        ("toffoli", "qram", ()),
        ("clifford-t", "qroam", (4,)),
    ],
)
def test_the_real_gates_give_the_solvers_amplitudes_and_the_counts(level, memory, bits, tmp_path):
    subject = problem(1, 4, 8, steps=1, bits=bits, initial=thermal(1, 4, 8))
    options = Options(memory=memory, rotations="synthesis")
    export(subject, tmp_path / "whole.qpy", options, level=level)
    with (tmp_path / "whole.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    costs = estimate(subject, options)
    (found,) = on_sparse([circuit], 5)
    expected = dict(enumerate(reference_amplitudes(subject)))
    miss = [found.get(index, 0) - expected.get(index, 0) for index in found.keys() | expected.keys()]
    assert np.linalg.norm(miss) <= costs.compilation.error_budget.circuit
    assert [register.name for register in circuit.qregs[:2]] == ["x", "u"]
    written = circuit.count_ops()
    assert (circuit.num_qubits, written["measure"]) == (costs.logical_qubits, costs.preparation.measurements)
    if level == "toffoli":
        assert written["ccx"] == costs.preparation.toffoli
        assert sum(written.get(name, 0) for name in ("rz", "ry", "p")) == costs.preparation.rotations
    else:
        assert written["t"] + written["tdg"] == pytest.approx(costs.preparation.t_count, rel=0.03)


def test_the_gradients_gates_give_the_same_amplitudes_as_its_aer_form():
    subject = problem(1, 4, 4, steps=1, durations=(0.4,), bits=(3,), accuracy=Accuracy(0.3))
    design = compile_problem(subject, Options(rotations="gradient")).design
    coarse = design.preparation({"drift": 0.3, "kick": 0.3, "initial": 0.1})
    (found,) = on_sparse([to_circuit(coarse)], 1)
    expected = statevector(to_circuit(coarse, "aer"))
    np.testing.assert_allclose([found.get(index, 0) for index in range(16)], expected, atol=1e-9)
    assert 1e-4 < np.linalg.norm(expected - reference_amplitudes(subject)) <= coarse.error


def test_the_demonstration_on_eight_qubits():
    result = run(load_problem("demo", SMALL_DEMO), seed=1)
    assert (result.qubits, result.queries) == (8, 1)
    assert result.circuit_value / 9.841949e-4 - 1 == pytest.approx(0.0008, abs=5e-5)
    assert result.interval[0] < result.reference_value < result.interval[1]


def test_production_is_fifty_times_cheaper_than_by_central_differences():
    costs = estimate(load_problem("production", {"grid.scheme": "spectral"}))
    assert (costs.queries, costs.alpha) == (64, [])
    assert costs.preparation.toffoli < 4e7


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"grid": "demo"}, "Grid"),
        ({"time": np.nan}, "finite"),
        ({"time": 1e80}, "too long"),
        ({"precision": 0}, "512"),
    ],
)
def test_a_drift_refuses_bad_arguments(changes, cause):
    with pytest.raises(InputError, match=cause):
        Drift(**{"grid": Grid(1, 4, 4, 1.0, 1.0), "time": 0.1} | changes)


def test_a_whole_cell_of_drift_is_a_roll():
    grid = Grid(1, 8, 2, 8.0, 3.0)  # Its velocities are ∓1.
    f = np.random.default_rng(0).normal(size=(2, 8))
    moved = statevector(to_circuit(Drift(grid, 3.0), "aer"), initial=f.ravel()) * np.linalg.norm(f)
    np.testing.assert_allclose(moved.reshape(2, 8), [np.roll(f[0], -3), np.roll(f[1], 3)], atol=1e-9)


@pytest.mark.parametrize("option", [{"encoding": "sparse"}, {"method": "qsvt"}, {"initial_state": "table"}])
def test_the_other_schemes_options_are_refused(option):
    with pytest.raises(InputError, match="applies to the central scheme alone"):
        compile_problem(load_problem("demo", SMALL_DEMO), Options(**option))


def test_a_large_state_keeps_its_order():
    compilation = compile_problem(problem(2, 32, 8, steps=1, durations=(0.2,), members=3))
    start = to_state(compilation.problem, initial_values(compilation.problem))
    state = statevector(compilation.circuit("evolution", "aer"), initial=start)
    expected = to_state(compilation.problem, solve(compilation.problem))
    assert np.linalg.norm(state - expected) <= compilation.error_budget.circuit
