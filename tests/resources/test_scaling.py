"""Costs at production size, and how they scale."""

import math
import re
from functools import cache

import numpy as np
import pytest

from vlasov_circuits import InputError, Options, compile_problem, estimate, load_problem
from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.ratio import Terms
from vlasov_circuits.estimation.schedule import plan_schedule
from vlasov_circuits.resources.classical import classical_cost
from vlasov_circuits.resources.counts import summed
from vlasov_circuits.resources.estimation import reflections_cost

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.PhysicsWarning")


def production(*overrides):
    return load_problem("production", overrides)


@cache
def default():
    return estimate("production")


def test_the_default_meets_its_production_targets():
    result = default()
    phase = sum(result.alpha) / 64
    assert phase == pytest.approx(3 * (63 / 65 * 1024 + 65 / 2))
    assert phase < result.queries <= 5400
    assert result.preparation.toffoli <= 3.5e9


def test_the_papers_construction_costs_more():
    paper = estimate("production", Options(encoding="sparse", method="qsvt"))
    assert paper.queries > 3 * default().queries
    assert paper.total.t_count > 3 * default().total.t_count


def test_force_lookups_cost_their_closed_form():
    result, entries = default(), 3 * 1024**3
    bits = result.compilation.word_bits["force angle"]
    lookups = result.breakdown["force lookups"]
    assert lookups.toffoli / result.queries == pytest.approx(math.sqrt(2 * entries * bits), rel=0.1)
    assert lookups.clifford / result.queries == pytest.approx(entries * bits, rel=0.1)
    assert lookups.lookup_clifford == lookups.clifford


def test_queries_are_linear_in_the_grid_size_plus_the_slices():
    def queries(points, slices):
        return compile_problem(production(f"grid.position_points={points}", f"time.slices={slices}")).queries

    small, medium, large = (queries(points, 1) for points in (1024, 4096, 16384))
    assert (large - medium) / (medium - small) == pytest.approx(4, rel=0.1)
    # A slice adds a few tens of queries, far fewer than the grid's own, however many there are.
    for slices in (64, 640, 6400):
        assert 2 < (queries(1024, slices) - small) / slices < 40


def test_preparations_are_proportional_to_one_over_the_accuracy():
    accuracies = np.array([1e-2, 1e-3, 1e-4, 1e-5])
    results = [estimate(load_problem("demo", {"accuracy.relative": float(value)})) for value in accuracies]
    for figure in ("preparations", "preparations_bound"):
        slope = np.polyfit(np.log(accuracies), np.log([getattr(result, figure) for result in results]), 1)[0]
        assert slope == pytest.approx(-1, abs=0.07)
    assert all(result.preparations < result.preparations_bound for result in results)


def test_qubits_are_logarithmic_with_qram():
    qubits = [
        compile_problem(production(f"grid.position_points={2**bits}"), Options(memory="qram")).logical_qubits
        for bits in (8, 12, 16)
    ]
    assert all(0 < step <= 4 * 25 for step in np.diff(qubits))
    assert qubits[-1] < 1000


def test_a_qubit_limit_is_met_at_the_price_of_toffolis():
    limited = [estimate("production", Options(max_qubits=limit)) for limit in (2000, 50_000)]
    assert limited[0].logical_qubits <= 2000 < limited[1].logical_qubits <= 50_000
    assert limited[0].preparation.toffoli > limited[1].preparation.toffoli > default().preparation.toffoli


@pytest.mark.parametrize("problem", ["demo", "production"])
@pytest.mark.parametrize(
    "options", [{}, {"encoding": "sparse", "memory": "qrom"}, {"memory": "qram"}], ids=str
)
def test_the_quoted_minimum_of_qubits_is_the_minimum(problem, options):
    with pytest.raises(InputError, match="minimum") as refusal:
        estimate(problem, Options(max_qubits=1, **options))
    least = int(re.findall(r"\d+", str(refusal.value))[-1])
    assert compile_problem(problem, Options(max_qubits=least, **options)).logical_qubits == least
    with pytest.raises(InputError, match=f"minimum .* {least}"):
        estimate(problem, Options(max_qubits=least - 1, **options))


def test_the_total_follows_each_targets_schedule():
    result = estimate(
        load_problem("demo", {"target.modes": [[1], [2], [3]], "target.expected": [1e-3, 1e-5, 1e-3]})
    )
    compilation, toffolis = result.compilation, 0
    for target, schedule in zip(compilation.problem.targets, result.schedules, strict=True):
        terms = Terms(Tolerance(0.01, is_relative=True), 0.8 * (1 - 0.95), compilation.error_budget.circuit)
        assert schedule == plan_schedule(target.expected, compilation.norm_constant, terms)
        toffolis += (
            schedule.signal_grover_calls * summed(reflections_cost(compilation, target).values()).toffoli
        )
        toffolis += schedule.norm_grover_calls * summed(reflections_cost(compilation, None).values()).toffoli
    assert result.preparations == 2 * result.grover_calls + result.shots
    assert result.total.toffoli == result.preparations * result.preparation.toffoli + toffolis
    assert result.preparations * result.toffoli_depth < result.total_toffoli_depth <= result.total.toffoli


def test_the_planned_preparations_are_those_that_a_run_uses():
    from vlasov_circuits import run

    settings = {"grid.position_points": 16, "grid.velocity_points": 16, "target.expected": 9.34e-4}
    problem = load_problem("demo", settings)
    planned, used = estimate(problem), run(problem, seed=1).preparations
    assert planned.preparations / 1.5 < used < min(1.5 * planned.preparations, planned.preparations_bound)


def test_an_impossible_expected_value_is_refused():
    with pytest.raises(InputError, match=r"target\.expected"):
        estimate(load_problem("demo", {"target.expected": 100.0}))


def test_the_classical_cost_of_the_demonstration():
    cost = classical_cost(load_problem("demo"))
    # max|u|/Δx + max|F|/Δv = 31.02 + 32.5, over a time of 0.2.
    assert (cost.cells, cost.memory_bytes, cost.time_steps, cost.cell_updates) == (4096, 32768, 13, 53248)
