from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest
from checking import jacobi_anger_order

from vlasov_circuits.errors import CheckError, InputError
from vlasov_circuits.evolution.polynomial import _completion
from vlasov_circuits.evolution.polynomial.gqsp_angles import (
    LONGEST_SEGMENT,
    block_error,
    gqsp_angles,
    gqsp_response,
    least_degree,
    smallest_tolerance,
)


def measured_error(time, degree):
    z = np.exp(2j * np.pi * np.random.default_rng(degree).random(2000))
    return np.abs(gqsp_response(gqsp_angles(time, degree), z) - np.exp(-1j * time * z.real)).max()


def documented_sequence(z_angles, y_angles, z):
    def rz(angle):
        return np.diag(np.exp([-0.5j * angle, 0.5j * angle]))

    def ry(angle):
        cos, sin = np.cos(angle / 2), np.sin(angle / 2)
        return np.array([[cos, -sin], [sin, cos]])

    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    gates = [hadamard, np.diag([1, z]), rz(z_angles[0]), ry(y_angles[0]), rz(z_angles[1])]
    for k in range(1, len(y_angles)):
        gates += [np.diag([z, 1 / z]), ry(y_angles[k]), rz(z_angles[k + 1])]
    gates += [np.diag([1, 1 / z]), hadamard]
    return np.linalg.multi_dot(gates[::-1])[0, 0]


@pytest.mark.parametrize("degree", [0, 2, 8])
def test_response_is_the_documented_sequence(degree):
    rng = np.random.default_rng(degree)
    angles = rng.uniform(-6, 6, degree + 2), rng.uniform(-6, 6, degree + 1)
    for z in np.exp(2j * np.pi * rng.random(4)):
        assert gqsp_response(angles, z) == pytest.approx(documented_sequence(*angles, z), abs=1e-14)


def test_random_evolutions_meet_their_bound():
    rng = np.random.default_rng(3)
    for time in [*10 ** rng.uniform(-9, 0, 15), *10 ** rng.uniform(0, 2, 35)]:
        tolerance = 10 ** rng.uniform(-13, -2)
        degree = least_degree(time, tolerance)
        bound = max(block_error(time, degree), smallest_tolerance(degree))
        assert measured_error(time, degree) <= bound <= tolerance


@pytest.mark.parametrize(
    ("time", "tolerance"),
    [(0.0, 1e-8), (1e-300, 1e-13), (1e-9, 1e-13), (5.0, 0.5), (100.0, 1e-13), (400.0, 1e-8)],
)
def test_extreme_evolutions(time, tolerance):
    assert measured_error(time, least_degree(time, tolerance)) <= tolerance


@pytest.mark.parametrize(("time", "degree"), [(1e-9, 6), (3.0, 60), (48.0, 112)])
def test_a_needlessly_high_degree_reaches_the_rounding_floor(time, degree):
    z_angles, y_angles = gqsp_angles(time, degree)
    assert (len(z_angles), len(y_angles)) == (degree + 2, degree + 1)
    assert measured_error(time, degree) <= smallest_tolerance(degree)


def test_degree_is_the_least_even_one():
    rng = np.random.default_rng(4)
    for time, tolerance in 10 ** rng.uniform([-9, -30], [7, -2], (300, 2)):
        degree = least_degree(time, tolerance)
        assert degree % 2 == 0
        assert block_error(time, degree) <= tolerance
        assert degree == 0 or block_error(time, degree - 2) > tolerance


def test_queries_exceed_the_series_order_by_at_most_three():
    rng = np.random.default_rng(5)
    for time in 10 ** rng.uniform(-3, np.log10(LONGEST_SEGMENT), 500):
        # Between these ranges, the allowance for rounding can take up to half of the tolerance.
        for tolerance in 10 ** rng.uniform([-9, -30], [-2, -15]):
            assert least_degree(time, tolerance) + 2 <= jacobi_anger_order(time, tolerance) + 3


def test_cached_angles_cannot_be_altered():
    with pytest.raises(ValueError, match="read-only"):
        gqsp_angles(2.0, 8).y_angles[0] = 0


def test_threads_need_no_setting_of_flint_and_touch_none(monkeypatch):
    cases = [(time, least_degree(time, 10.0**-digits)) for time in (2.5, 31.0) for digits in (2, 7, 13)]
    alone = [gqsp_angles.__wrapped__(*case) for case in cases]
    monkeypatch.setattr(flint.ctx, "prec", 5)
    with ThreadPoolExecutor(4) as pool:
        running, seen = [pool.submit(gqsp_angles.__wrapped__, *case) for case in cases], {5}
        while not all(future.done() for future in running):
            seen.add(flint.ctx.prec)
    assert seen == {5}
    for future, angles in zip(running, alone, strict=True):
        np.testing.assert_array_equal(np.concatenate(future.result()), np.concatenate(angles))


@pytest.mark.parametrize("fault", [1e-6, 2 * np.pi, np.nan])
def test_wrong_angles_are_caught(monkeypatch, fault):
    z_angles, y_angles = (array.copy() for array in gqsp_angles(13.0, 30))
    y_angles[7] += fault
    monkeypatch.setattr(_completion, "solve_angles", lambda *_: (z_angles, y_angles))
    with pytest.raises(CheckError, match="off by"):
        gqsp_angles.__wrapped__(13.0, 30)


@pytest.mark.parametrize(
    ("time", "degree", "cause"),
    [
        (1.0, 5, "even"),
        (1.0, -2, "negative"),
        (30.0, 10, "too low"),
        (np.nan, 4, "time"),
        (1e6, 1_001_000, "segments"),
        (1.0, 10**9, "segments"),
    ],
)
def test_bad_requests_are_refused(time, degree, cause):
    with pytest.raises(InputError, match=cause):
        gqsp_angles(time, degree)
