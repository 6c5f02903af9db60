import subprocess
import sys

import numpy as np
import pytest
from checking import jacobi_anger_order
from numpy.polynomial.chebyshev import chebval
from scipy.special import jv

from vlasov_circuits.errors import InputError
from vlasov_circuits.evolution.polynomial.series import (
    jacobi_anger_coefficients,
    truncation_error,
)


def bessel_tail(time, order):
    orders = order + 1 + np.arange(int(60 + 30 * time ** (1 / 3)))
    return 2 * np.abs(jv(orders, time)).sum()


def test_order_is_the_least_within_the_tolerance():
    rng = np.random.default_rng(1)
    times = [*10 ** rng.uniform(-9, 7, 100), *rng.uniform(0, 130, 60), 1e-300, 1.0, 64.0, 64.001, 65.0]
    for time in times:
        for tolerance in (10 ** rng.uniform(-30, -2), 0.5, 1e-50):
            order = jacobi_anger_order(time, tolerance)
            assert bessel_tail(time, order) <= tolerance
            assert order == 0 or bessel_tail(time, order - 1) > tolerance


@pytest.mark.parametrize("time", [1e-3, 13.0, 64.5, 3075.0, 2e6])
def test_order_changes_exactly_at_the_tail(time):
    order = jacobi_anger_order(time, 1e-8)
    tail = bessel_tail(time, order)
    assert jacobi_anger_order(time, tail * (1 + 1e-6)) == order
    assert jacobi_anger_order(time, tail * (1 - 1e-6)) == order + 1


@pytest.mark.parametrize("time", [0.0, 1e-9, 0.7, 2.404825557695773, 48.0, 1000.0])
def test_coefficients_are_bessel_functions_and_sum_to_the_exponential(time):
    orders = np.arange(int(time) + 400)
    coefficients = jacobi_anger_coefficients(time, orders[-1])
    expected = np.where(orders, 2, 1) * (-1j) ** (orders % 4) * jv(orders, time)
    np.testing.assert_allclose(coefficients, expected, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(jacobi_anger_coefficients(time, 2), coefficients[:3])
    x = np.linspace(-0.99, 0.97, 41)
    np.testing.assert_allclose(chebval(x, coefficients), np.exp(-1j * time * x), rtol=0, atol=1e-12)


def test_truncation_error_is_a_tight_upper_bound():
    rng = np.random.default_rng(2)
    for time in 10 ** rng.uniform(-1, 3, 30):
        order = jacobi_anger_order(time, 10 ** rng.uniform(-7, -1))
        x = np.cos(np.linspace(0, np.pi, 20 * order + 101))
        error = np.abs(chebval(x, jacobi_anger_coefficients(time, order)) - np.exp(-1j * time * x)).max()
        assert error <= truncation_error(time, order) <= 1.3 * error


@pytest.mark.parametrize("time", [-1.0, np.nan, np.inf, 1e13])
def test_bad_time_is_refused(time):
    with pytest.raises(InputError, match="time"):
        jacobi_anger_order(time, 1e-3)


@pytest.mark.parametrize("tolerance", [0.0, -1e-3, np.nan, 1e-60, 1.0])
def test_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        jacobi_anger_order(1.0, tolerance)


def test_degrees_need_no_heavy_import():
    program = """
import sys
from vlasov_circuits.evolution.polynomial import gqsp_angles
from vlasov_circuits.evolution.polynomial import qsvt_angles
gqsp_angles.least_degree(48.0, 1e-9), qsvt_angles.least_degree(1e6, 1e-30)
assert not {"scipy", "flint"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
