"""The time to find the phase factors of exp(−i·ατ·x), beside pyqsp's Newton solver for symmetric QSP."""

import contextlib
import io
import time
from collections.abc import Iterator

import numpy as np
from pyqsp.sym_qsp_opt import newton_solver
from queries import order
from rows import Row, report
from scipy.special import jv

from vlasov_circuits.evolution.polynomial.gqsp_angles import gqsp_angles, gqsp_response, least_degree

TOLERANCE = 1e-8
POINTS = np.linspace(-1, 1, 23)


def ours(phase: float) -> float:
    gqsp_angles.cache_clear()
    start = time.perf_counter()
    angles = gqsp_angles(phase, least_degree(phase, TOLERANCE))
    seconds = time.perf_counter() - start
    response = gqsp_response(angles, np.exp(1j * np.arccos(POINTS)))
    assert np.abs(response - np.exp(-1j * phase * POINTS)).max() <= TOLERANCE
    return seconds


def pyqsp(phase: float) -> float:
    """Half of the cosine and half of the sine, which are much easier than the whole."""
    orders = np.arange(order(phase, TOLERANCE) + 1)
    halved = jv(orders, phase) * (-1.0) ** (orders // 2) / np.where(orders, 1, 2)
    seconds = 0.0
    for parity, wave in enumerate((np.cos, np.sin)):
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            # It takes one more step after it meets the criterion, and each step squares the error.
            *_, protocol = newton_solver(halved[parity::2], parity, crit=TOLERANCE**0.5)
        seconds += time.perf_counter() - start
        assert np.abs(protocol.gen_response_im(POINTS) - wave(phase * POINTS) / 2).max() <= TOLERANCE
    return seconds


def measure() -> Iterator[Row]:
    ours(5.0), pyqsp(5.0)  # Leaves the imports out of the timings.
    for phase, runs in ((10.0, 3), (100.0, 3), (300.0, 1), (1000.0, 1)):
        mine, theirs = (min(side(phase) for _ in range(runs)) for side in (ours, pyqsp))
        yield Row(
            f"Phase factors at 1e-8, ατ = {phase:,.0f}",
            f"{mine:.2g} s: {theirs / mine:.1f} times faster",
            f"pyqsp {theirs:.2g} s",
        )


if __name__ == "__main__":
    report(measure())
