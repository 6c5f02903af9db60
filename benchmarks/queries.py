"""Queries per slice, beside the Jacobi–Anger order from SciPy's Bessel functions."""

import math
from collections.abc import Iterator

import numpy as np
from rows import Row, report
from scipy.special import jv

from vlasov_circuits import compile_problem, evolve

TIMES = np.geomspace(1, 5000, 40)
TOLERANCES = (1e-3, 1e-6, 1e-8, 1e-10)


def order(time: float, tolerance: float) -> int:
    """The least K with 2 Σ_{k>K} |J_k(time)| ≤ tolerance."""
    sizes = np.abs(jv(np.arange(1, math.ceil(2 * time) + 60), time))
    return int(np.argmax(2 * np.cumsum(sizes[::-1])[::-1] <= tolerance))


def measure() -> Iterator[Row]:
    for name in ("demo", "production"):
        segment, _ = compile_problem(name).preparation.evolution.segments[0]
        needed = order(segment.time, segment.series_error)
        yield Row(
            f"Queries per slice, `{name}` (ατ = {segment.time:.1f}, error {segment.series_error:.1e})",
            str(segment.queries),
            f"K = {needed}",
        )
    encoding = compile_problem("demo").part("block-encoding")
    excess = [
        evolve(encoding, time / encoding.alpha, tolerance).queries - order(time, tolerance)
        for time in TIMES
        for tolerance in TOLERANCES
    ]
    yield Row(
        f"Queries per slice, {len(excess)} pairs of ατ (1 to 5,000) and error (1e-3 to 1e-10)",
        f"From K{min(excess):+} to K{max(excess):+}".replace("+", " + ").replace("-", " − "),
        "K",
    )


if __name__ == "__main__":
    report(measure())
