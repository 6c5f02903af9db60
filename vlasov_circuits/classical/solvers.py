"""The classical solution of a discretised problem, by the solver of its scheme."""

import numpy as np

from vlasov_circuits.classical import central
from vlasov_circuits.model.problem import Problem

_SOLVERS = {"central": central.solve}


def solve(problem: Problem) -> np.ndarray:
    """f(T), with shape (members, x…, u…)."""
    return _SOLVERS[problem.scheme.name](problem)
