import math
from itertools import pairwise, product

import numpy as np
import pytest

from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.amplitude import rotation_measure
from vlasov_circuits.estimation.estimators import Iterative
from vlasov_circuits.estimation.ratio import Terms, estimate_ratio
from vlasov_circuits.model.target import Accuracy


def run(value, norm, seed, *, absolute=None, relative=None, circuit_error=0.0, bias=0, **options):
    """`bias` moves the circuit's amplitudes by their whole error, in opposite directions."""
    rng = np.random.default_rng(seed)
    amplitudes = math.sqrt(value * norm) + bias * circuit_error, math.sqrt(norm) - bias * circuit_error
    measures = [rotation_measure(min(amplitude**2, 1.0), rng) for amplitude in amplitudes]
    options = {"failure": 0.05, "max_power": 10**15} | options
    terms = Terms(Tolerance.of(Accuracy(absolute, relative)), circuit_error=circuit_error, **options)
    return estimate_ratio(*measures, terms)


def holds(interval, number):
    return interval[0] <= number <= interval[1]


def allowed(value, norm, absolute=None, relative=None):
    return Iterative(Accuracy(absolute, relative)).allowed_error(value, norm, known_norm=False)


@pytest.mark.parametrize(
    ("value", "norm", "accuracy"),
    [
        (1e-3, 0.18, {"relative": 0.1}),
        (0.7, 0.001, {"relative": 0.5}),
        (1e-3, 0.18, {"relative": 1e-9}),
        (1e-4, 1.0, {"absolute": 1e-6}),
        (1e-7, 0.3, {"absolute": 1e-6}),
        (0.0, 0.3, {"absolute": 1e-6}),
    ],
)
def test_the_allowed_error_is_the_largest_that_keeps_the_accuracy(value, norm, accuracy):
    def worst(error):
        a, z = math.sqrt(value * norm), math.sqrt(norm)
        return max(
            abs(((a + s * error) / (z + t * error)) ** 2 - value) for s, t in product((-1, 1), repeat=2)
        )

    limit = accuracy.get("absolute") or accuracy["relative"] * value
    error = allowed(value, norm, **accuracy)
    assert worst(0.9999 * error) < limit < worst(1.0001 * error)


@pytest.mark.parametrize(
    ("value", "norm", "accuracy", "bias"),
    [
        (1e-3, 0.18, {"relative": 0.2}, 1),
        (1.0, 0.25, {"relative": 0.2}, -1),
        (0.01, 1.0, {"absolute": 2e-3}, 1),
        (0.0, 0.5, {"absolute": 1e-3}, 1),
    ],
)
def test_coverage_of_the_true_value_with_the_worst_circuit_error(value, norm, accuracy, bias):
    error = 0.4 * allowed(value, norm, **accuracy)
    results = [run(value, norm, seed, circuit_error=error, bias=bias, **accuracy) for seed in range(1000)]
    covered = [
        holds(r.interval, value) and holds(r.signal_interval, value * norm) and holds(r.norm_interval, norm)
        for r in results
    ]
    assert np.mean(covered) >= 0.95
    assert np.mean([r.status == "met" for r in results]) >= 0.95


def test_random_problems_meet_their_accuracy():
    rng = np.random.default_rng(3)
    for seed in range(150):
        value, norm, size = 10 ** rng.uniform([-7, -3, -9], [0, 0, -0.3])
        accuracy = {"relative": size} if seed % 2 else {"absolute": size * value}
        error = 0.05 * allowed(value, norm, **accuracy)
        result = run(
            value, norm, seed, circuit_error=error, bias=1, failure=1e-4, max_power=10**17, **accuracy
        )
        assert result.status == "met" and holds(result.interval, value)
        for end in result.interval:
            assert abs(result.estimate - end) <= size * (end if seed % 2 else value) * (1 + 1e-6)
        rounds = result.signal_rounds + result.norm_rounds
        assert sum(entry.failure for entry in rounds) <= 1e-4
        assert result.preparations == sum(entry.shots * (2 * entry.power + 1) for entry in rounds)
        assert result.preparations == 2 * result.grover_calls + result.shots
        for own in (result.signal_rounds, result.norm_rounds):
            assert all(first.power <= second.power for first, second in pairwise(own))


def test_the_smaller_amplitude_gets_the_larger_powers():
    small, large = run(1e-4, 0.3, 0, relative=0.01), run(1e4, 3e-5, 0, relative=0.01)
    assert small.signal_rounds[-1].power > 4 * small.norm_rounds[-1].power
    assert large.norm_rounds[-1].power > 4 * large.signal_rounds[-1].power


@pytest.mark.parametrize("accuracy", [{"relative": 1e-4}, {"absolute": 1e-7}])
def test_a_loose_circuit_is_noticed_early_and_located(accuracy):
    error = 3 * allowed(1e-3, 0.18, **accuracy)
    for seed in range(10):
        result = run(1e-3, 0.18, seed, circuit_error=error, **accuracy)
        assert result.status == "circuit-limited" and holds(result.interval, 1e-3)
        assert result.interval[1] < 16 * result.interval[0]
        assert result.grover_calls < 0.01 * run(1e-3, 0.18, seed, **accuracy).grover_calls


def test_zero_under_a_relative_accuracy_ends_with_an_upper_bound():
    floored = run(0.0, 0.18, 0, relative=0.1, floor=1e-12)
    assert floored.status == "below-floor"
    assert floored.interval[0] == 0 and 1e-14 < floored.interval[1] < 1e-12
    limited = run(0.0, 0.18, 0, relative=0.1, circuit_error=1e-5, floor=1e-12)
    assert limited.status == "circuit-limited"
    assert limited.interval[0] == 0 and limited.interval[1] < 1e-6
    assert run(0.0, 0.18, 0, relative=0.1, max_power=1000).status == "power-limited"


def test_the_floor_is_ignored_under_an_absolute_accuracy():
    assert run(1e-6, 0.5, 0, absolute=1e-8, floor=1.0).status == "met"


def test_more_shots_make_up_for_a_small_power_up_to_a_limit():
    assert run(1e-3, 0.18, 0, relative=0.1, max_power=4).status == "met"
    result = run(1e-3, 0.18, 0, relative=1e-5, max_power=4)
    assert result.status == "power-limited" and holds(result.interval, 1e-3)
    assert max(entry.power for entry in result.signal_rounds + result.norm_rounds) <= 4


def test_a_vanishing_norm_has_no_upper_end():
    result = run(0.0, 0.0, 0, absolute=0.1, max_power=100)
    assert result.status == "power-limited" and result.interval == (0.0, math.inf)


@pytest.mark.parametrize("accuracy", [{"relative": 1e-6}, {"absolute": 1e-9}, {"absolute": 1e-30}])
def test_it_ends_on_hits_that_fit_no_angle(accuracy):
    rng = np.random.default_rng(4)

    def noise(power, shots):
        return rng.integers(shots + 1)

    terms = Terms(Tolerance.of(Accuracy(**accuracy)), failure=0.05, max_power=10**12)
    for _ in range(5):
        result = estimate_ratio(noise, noise, terms)
        assert holds(result.interval, result.estimate)
        assert len(result.signal_rounds + result.norm_rounds) < 120


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="zero mode"):
        allowed(0.1, 0.0, relative=0.1)
    with pytest.raises(InputError, match="value"):
        allowed(-0.1, 0.5, relative=0.1)
