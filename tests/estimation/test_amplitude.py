import math
import random
from itertools import pairwise

import numpy as np
import pytest

from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.amplitude import MAX_SHOTS, rotation_measure
from vlasov_circuits.estimation.binomial import angle_interval, shots_for, widest_interval, width_constant
from vlasov_circuits.estimation.powers import QUADRANT, guaranteed_factor, largest_factor
from vlasov_circuits.estimation.ratio import Terms, estimate_ratio
from vlasov_circuits.model.target import Accuracy

AWKWARD = [math.sin(math.pi * turn) ** 2 for turn in (1 / 4, 1 / 6, 1 / 3, 1 / 10, 3 / 14, 1 / 8)]


def estimate_probability(measure, confidence, absolute=None, relative=None, **options):
    tolerance = Tolerance.of(Accuracy(absolute, relative, confidence))
    return estimate_ratio(measure, 1.0, Terms(tolerance, 1 - confidence, **options))


def run(probability, seed, confidence=0.95, **options):
    measure = rotation_measure(probability, np.random.default_rng(seed))
    return estimate_probability(measure, confidence=confidence, **options)


def fits(factor, low, high):
    return factor * high <= (factor * low // QUADRANT + 1) * QUADRANT


@pytest.mark.parametrize(("shots", "failure"), [(1, 0.3), (12, 0.05), (40, 1e-3)])
def test_one_interval_covers_by_the_exact_binomial_law(shots, failure):
    intervals = [angle_interval(hits, shots, failure) for hits in range(shots + 1)]
    for angle in np.linspace(0, math.pi / 2, 301):
        p = math.sin(angle) ** 2
        missed = sum(
            math.comb(shots, hits) * p**hits * (1 - p) ** (shots - hits)
            for hits, (low, high) in enumerate(intervals)
            if not low <= angle <= high
        )
        assert missed <= failure


@pytest.mark.parametrize("failure", [0.9, 0.3, 0.04, 1e-3, 1e-6, 1e-18])
def test_the_shots_reach_the_width_for_every_outcome(failure):
    def widest(shots):
        intervals = (angle_interval(hits, shots, failure) for hits in range(shots + 1))
        return max(high - low for low, high in intervals)

    for shots in [*range(1, 62), 300, 2000]:
        assert widest(shots) == pytest.approx(widest_interval(shots, failure), rel=1e-3 * (shots > 61) + 1e-9)
        assert shots * widest(shots) ** 2 <= width_constant(failure)
    for width in (0.2, 0.45, 0.7, 1.4):
        assert widest(shots_for(width, failure)) <= width


def test_the_factor_fits_and_is_near_the_best_of_a_full_scan():
    rng = random.Random(1)
    fractions = []
    for _ in range(1000):
        width = int(QUADRANT * 10 ** rng.uniform(-3, -0.1))
        low = rng.randrange(QUADRANT - width)
        limit = rng.choice([1, 21, 10**9])
        best = max(k for k in range(1, min(limit, QUADRANT // width) + 1, 2) if fits(k, low, low + width))
        factor = largest_factor(low, low + width, 1, limit)
        assert factor % 2 == 1 and fits(factor, low, low + width)
        fractions.append(factor / best)
    assert min(fractions) > 0.5 and max(fractions) == 1 and np.mean(fractions) > 0.98


def test_the_factor_keeps_its_guarantee_near_rational_angles():
    rng = random.Random(2)
    for _ in range(10_000):
        width = int(QUADRANT * 10 ** rng.uniform(-rng.choice([3, 13]), -0.1))
        denominator = rng.randint(1, 9)
        low = QUADRANT * rng.randint(0, denominator) // denominator + int(width * rng.uniform(-5, 4))
        low = min(max(low, 0), QUADRANT - width)
        factor = largest_factor(low, low + width, 1, 10**18)
        assert factor % 2 == 1 and fits(factor, low, low + width)
        angle = (low + width * rng.random()) / QUADRANT * math.pi / 2
        assert factor >= guaranteed_factor(angle, width / QUADRANT * math.pi / 2 * rng.uniform(1, 1.2))


@pytest.mark.parametrize("probability", [0.003, 0.8, 0.0, 1.0])
def test_rotation_measure_follows_a_grover_rotation(probability):
    state = np.array([math.sqrt(1 - probability), math.sqrt(probability)])
    grover = (2 * np.outer(state, state) - np.eye(2)) @ np.diag([1, -1])
    measure = rotation_measure(probability, np.random.default_rng(0))
    for power in (0, 1, 7, 40):
        expected = (np.linalg.matrix_power(grover, power) @ state)[1] ** 2
        assert measure(power, 10**10) / 1e10 == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize("probability", [0.0, 1.0, 0.0123, 0.9997, *AWKWARD])
def test_coverage_over_a_thousand_seeds(probability):
    results = [run(probability, seed, confidence=0.9, absolute=0.01) for seed in range(1000)]
    assert np.mean([r.interval[0] <= probability <= r.interval[1] for r in results]) >= 0.9
    assert all(r.status == "met" and r.interval[1] - r.interval[0] <= 0.02 for r in results)


def test_calls_for_a_small_probability():
    results = [run(1.77e-4, seed, relative=0.1) for seed in range(1000)]
    assert np.mean([r.interval[0] <= 1.77e-4 <= r.interval[1] for r in results]) >= 0.95
    assert np.median([r.grover_calls for r in results]) < 9000
    assert max(len(r.signal_rounds) for r in results) <= 12


@pytest.mark.parametrize("probability", [1e-7, 1.77e-4, 1.0, *AWKWARD])
@pytest.mark.parametrize("relative", [0.5, 1e-3, 1e-9])
def test_rounds_keep_the_rules(probability, relative):
    for seed in range(5):
        result = run(probability, seed, confidence=0.999, relative=relative)
        rounds = result.signal_rounds
        assert result.interval[0] <= probability <= result.interval[1]
        assert all(abs(result.estimate - end) <= relative * end * (1 + 1e-6) for end in result.interval)
        assert sum(entry.failure for entry in rounds) <= 0.001
        assert all(first.power <= second.power for first, second in pairwise(rounds))
        assert len(rounds) < 45
        assert result.grover_calls == sum(entry.shots * entry.power for entry in rounds)
        assert result.preparations == sum(entry.shots * (2 * entry.power + 1) for entry in rounds)
        # One fringe of the last power is no narrower than the angle's interval has to be.
        assert 2 * rounds[-1].power + 1 <= 1.2 * math.pi / 2 / (relative * math.sqrt(probability)) + 4


@pytest.mark.parametrize(("probability", "max_power"), [(0.0, 10**12), (1e-4, 0), (0.3, 5)])
def test_a_limited_power_ends_with_a_valid_interval(probability, max_power):
    result = run(probability, 0, relative=1e-6, max_power=max_power)
    assert result.status == "power-limited"
    assert result.interval[0] <= probability <= result.interval[1]
    assert max(entry.power for entry in result.signal_rounds) <= max_power
    assert result.shots < 3 * MAX_SHOTS


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "exactly one"),
        ({"absolute": 0.1, "relative": 0.1}, "exactly one"),
        ({"absolute": math.nan}, "absolute"),
        ({"relative": 1.0}, "relative"),
        ({"relative": 1e-15}, "relative"),
        ({"relative": 0.1, "confidence": 1.0}, "confidence"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run(0.1, 0, **options)


def test_a_bad_sampler_is_refused():
    with pytest.raises(InputError, match="hits"):
        estimate_probability(lambda power, shots: shots + 1, absolute=0.1, confidence=0.9)
