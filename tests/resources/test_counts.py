"""The reported counts against plain counts of the exported circuits."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from checking import random_problem

from vlasov_circuits import Options, estimate
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import qubits, tally
from vlasov_circuits.gates.style import Style
from vlasov_circuits.model.force import BoundForce, SineForce, TableForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.target import Accuracy, Band, Mode
from vlasov_circuits.resources.counts import summed
from vlasov_circuits.resources.estimation import reflections_cost
from vlasov_circuits.states.shifted import ShiftedThermalState

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.PhysicsWarning")

LINE = Grid(1, 4, 4, 1.7, 1.3)


def small(dimensions=1, points=4, velocities=4, durations=(0.02,), **parts):
    parts.setdefault("targets", (Mode((1,) * dimensions, 0.1),))
    accuracy = Accuracy(None, 0.5, 0.9)
    return random_problem(dimensions, points, velocities, durations=durations, accuracy=accuracy, **parts)


def flowing(grid, kind):
    rng = np.random.default_rng(1)
    contrast, flow = (
        rng.uniform(-0.3, 0.3, (*axes, *grid.position_shape)) for axes in ((), (grid.dimensions,))
    )
    return ThermalState(grid, kind, (0.5,), contrast_table=contrast, bulk_velocity_table=flow)


CASES = {
    "default": (small(), {}),
    "sparse": (small(), {"encoding": "sparse"}),
    "qsvt": (small(), {"method": "qsvt"}),
    "paper": (
        small(velocities=2, durations=(1e-3,)),
        {"encoding": "sparse", "method": "qsvt", "memory": "qram"},
    ),
    "qrom": (small(points=8), {"memory": "qrom"}),
    "qram": (small(), {"memory": "qram"}),
    "synthesis": (small(), {"rotations": "synthesis"}),
    "gradient": (small(), {"rotations": "gradient"}),
    "qubit limit": (small(points=64, durations=(1e-3,)), {"max_qubits": 55}),
    "slices and members": (small(durations=(0.02, 0.01), members=3), {}),
    "plane and band": (small(2, 4, 2, targets=(Band(3.0, 6.0, 0.1), Mode((1, 0), 0.1))), {}),
    "cube": (small(3, 4, 2), {}),
    "sine": (
        replace(small(initial=ThermalState(LINE, "maxwell", (0.5,))), force=SineForce(LINE, -1, 3.7)),
        {},
    ),
    "tabulated flow": (small(initial=flowing(LINE, "maxwell")), {"initial_state": "table"}),
    "scalable flow": (small(initial=flowing(LINE, "maxwell")), {"initial_state": "scalable"}),
    "scalable Fermi–Dirac": (
        small(initial=flowing(LINE, "fermi-dirac")),
        {"initial_state": "scalable"},
    ),
}


@cache
def estimated(case):
    problem, options = CASES[case]
    return estimate(problem, Options(**options))


def operations(circuit):
    """Every gate by name, those under a condition included."""
    found = Counter(circuit.count_ops())
    if found.pop("if_else", 0):
        for instruction in circuit.data:
            if instruction.name == "if_else":
                found += operations(instruction.operation.blocks[0])
    return found


@pytest.mark.parametrize("case", CASES)
def test_counts_equal_those_of_the_exported_circuit(case):
    result = estimated(case)
    circuit, counts = result.compilation.circuit("preparation", "toffoli"), result.preparation
    found = operations(circuit)
    assert result.logical_qubits == circuit.num_qubits
    assert counts.toffoli == found.pop("ccx")
    assert counts.measurements == found.pop("measure")
    assert counts.rotations == sum(found.pop(name, 0) for name in ("rz", "ry", "p"))
    assert counts.qram_calls == found.pop("qram", 0)
    assert (counts.qram_calls > 0) == (result.compilation.options.memory == "qram")
    assert set(found) <= {"x", "z", "h", "s", "sdg", "cx", "cz", "swap", "t", "tdg"}
    # Only the mean over tables is counted, and these tables are short.
    assert counts.clifford == pytest.approx(found.total() - found["t"] - found["tdg"], rel=0.3)
    # A depth is never above the count, so the claim to test is that the bound is not far too high.
    assert circuit.depth(lambda instruction: instruction.name == "ccx") > result.toffoli_depth / 2


@pytest.mark.parametrize("case", CASES)
def test_t_count_is_within_three_percent_of_the_clifford_t_circuit(case):
    result = estimated(case)
    found = result.compilation.circuit("preparation", "clifford-t").count_ops()
    assert result.preparation.t_count == pytest.approx(found["t"] + found["tdg"], rel=0.03)


@pytest.mark.parametrize(
    "case", ["default", "qsvt", "plane and band", "slices and members", "tabulated flow"]
)
def test_a_grover_call_is_two_preparations_and_its_reflections(case):
    result = estimated(case)
    compilation = result.compilation
    found = operations(compilation.circuit("grover", "toffoli"))
    call = result.preparation * 2 + summed(
        reflections_cost(compilation, compilation.problem.targets[0]).values()
    )
    assert (call.toffoli, call.measurements) == (found["ccx"], found["measure"])


def test_the_qubit_limit_of_its_case_binds():
    assert estimated("qubit limit").logical_qubits <= 55 < estimate(CASES["qubit limit"][0]).logical_qubits


@pytest.mark.parametrize("encoding", ["stencil", "sparse"])
@pytest.mark.parametrize("memory", ["qroam", "qrom"])
def test_a_table_known_by_its_shape_costs_what_random_data_does(encoding, memory):
    grid = Grid(1, 32, 4, 1.7, 1.3)
    values = np.random.default_rng(2).uniform(-1, 1, (1, 1, 32))
    data = replace(small(points=32, durations=(1e-3,)), force=TableForce(grid, values / np.abs(values).max()))
    options = Options(encoding=encoding, memory=memory)
    bound = estimate(replace(data, force=BoundForce(grid, 1.0)), options)
    circuit = estimate(data, options).compilation.circuit("preparation", "toffoli")
    assert not bound.compilation.problem.has_data
    assert (bound.preparation.toffoli, bound.logical_qubits) == (
        circuit.count_ops()["ccx"],
        circuit.num_qubits,
    )


@pytest.mark.parametrize("kind", ["maxwell", "fermi-dirac"])
def test_a_state_known_by_its_shape_costs_what_random_data_does(kind):
    # The data changes C, and with it the error allowed, so both are given the same error.
    # The words' length follows the largest flow, which is taken to be the thermal scale when unknown.
    flow = 0.5 * np.array([[0.3, -1.0, 0.8, 0.1]])
    states = (
        ThermalState(LINE, kind, (0.5,), has_data=False),
        replace(flowing(LINE, kind), bulk_velocity_table=flow),
    )
    shape, data = (ShiftedThermalState.within(small(initial=state), 0.03, Style()) for state in states)
    circuit = to_circuit(data)
    assert tally(shape).count("toffoli") == circuit.count_ops()["ccx"]
    assert qubits(Standalone(shape)) == circuit.num_qubits
