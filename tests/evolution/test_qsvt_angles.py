from functools import reduce

import numpy as np
import pytest
from checking import jacobi_anger_order

from vlasov_circuits.errors import CheckError, InputError
from vlasov_circuits.evolution.polynomial import qsvt_angles as module
from vlasov_circuits.evolution.polynomial.qsvt_angles import (
    LONGEST_SEGMENT,
    block_error,
    least_degree,
    qsvt_angles,
    qsvt_response,
    smallest_tolerance,
)


def measured_error(time, degree):
    x = np.append(np.cos(np.pi * np.random.default_rng(degree).random(2000)), [-1, 0, 1])
    return np.abs(qsvt_response(qsvt_angles(time, degree), x) - np.exp(-1j * time * x)).max()


def documented_sequence(cosine_phases, sine_phases, x):
    """The matrices act on selector ⊗ sign ⊗ the plane that the query preserves."""
    y = np.sqrt(1 - x * x)
    query, one = np.array([[x, y], [y, -x]]), np.eye(2)
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    hadamards = reduce(np.kron, [hadamard, hadamard, one])
    gates = [hadamards]
    for phases in zip(cosine_phases, sine_phases, strict=True):
        gates.append(np.diag(np.exp(1j * reduce(np.kron, [phases, [1, -1], [1, -1]]))))
        gates.append(np.kron(np.eye(4), query))
    gates[-1] = np.kron(np.diag([1, 1, 0, 0]), one) + np.kron(np.diag([0, 0, 1, 1]), query)
    gates += [np.kron(np.diag([1, -1j]), np.eye(4)), hadamards]
    half = np.linalg.multi_dot(gates[::-1])
    reflection = np.diag([1] + [-1] * 7)
    return (half @ -reflection @ half.conj().T @ reflection @ half)[0, 0]


@pytest.mark.parametrize("degree", [1, 3, 9])
def test_response_is_the_documented_sequence(degree):
    rng = np.random.default_rng(degree)
    angles = tuple(rng.uniform(-3, 3, (2, degree)))
    for x in rng.uniform(-1, 1, 4):
        assert qsvt_response(angles, x) == pytest.approx(documented_sequence(*angles, x), abs=1e-14)


def test_random_evolutions_meet_their_bound():
    rng = np.random.default_rng(6)
    for time in [*10 ** rng.uniform(-9, 0, 15), *10 ** rng.uniform(0, 1.8, 35)]:
        tolerance = 10 ** rng.uniform(-13, -2)
        degree = least_degree(time, tolerance)
        bound = max(block_error(time, degree), smallest_tolerance(degree))
        assert measured_error(time, degree) <= bound <= tolerance


@pytest.mark.parametrize(
    ("time", "tolerance"),
    [(0.0, 1e-8), (1e-300, 1e-13), (1e-9, 1e-13), (5.0, 0.5), (48.0, 1e-13), (400.0, 1e-8)],
)
def test_extreme_evolutions(time, tolerance):
    assert measured_error(time, least_degree(time, tolerance)) <= tolerance


@pytest.mark.parametrize(("time", "degree"), [(1e-9, 7), (3.0, 61), (48.0, 113)])
def test_a_needlessly_high_degree_reaches_the_rounding_floor(time, degree):
    assert [len(phases) for phases in qsvt_angles(time, degree)] == [degree, degree]
    assert measured_error(time, degree) <= smallest_tolerance(degree)


def test_degree_is_the_least_odd_one():
    rng = np.random.default_rng(7)
    for time, tolerance in 10 ** rng.uniform([-9, -30], [7, -2], (300, 2)):
        degree = least_degree(time, tolerance)
        assert degree % 2 == 1
        assert block_error(time, degree) <= tolerance
        assert degree == 1 or block_error(time, degree - 2) > tolerance
        assert time > LONGEST_SEGMENT or degree <= jacobi_anger_order(time, tolerance) + 3


def test_cached_phases_cannot_be_altered():
    with pytest.raises(ValueError, match="read-only"):
        qsvt_angles(2.0, 9).sine_phases[0] = 0


def test_an_unfinished_iteration_is_caught(monkeypatch):
    monkeypatch.setattr(module, "_MOST_NEWTON_STEPS", 3)
    with pytest.raises(CheckError, match="off by"):
        qsvt_angles.__wrapped__(13.0, 29)


@pytest.mark.parametrize(
    ("time", "degree", "cause"),
    [
        (1.0, 4, "odd"),
        (1.0, -1, "positive"),
        (30.0, 11, "too low"),
        (np.nan, 5, "time"),
        (1e6, 1_001_001, "segments"),
        (1.0, 10**9 + 1, "segments"),
    ],
)
def test_bad_requests_are_refused(time, degree, cause):
    with pytest.raises(InputError, match=cause):
        qsvt_angles(time, degree)
