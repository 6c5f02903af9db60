"""Helpers that the tests share."""

import numpy as np

from vlasov_circuits.gates.table import Table
from vlasov_circuits.model.force import TableForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import TableState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Accuracy, Mode
from vlasov_circuits.simulation.verifier import check_block


def assert_verified(block, status="gates", **options):
    check = check_block(block, **options)
    assert check.status == status, check


def random_table(size, width, seed=0):
    return Table(size, width, np.random.default_rng(seed).integers(2**width, size=size))


def random_problem(
    dimensions=1, points=8, velocities=8, *, durations=(0.1,), members=1, force=1.0, seed=0, **replacements
):
    """Random forces, and a random f(0) that fills the grid up to the walls."""
    rng = np.random.default_rng(seed)
    grid = Grid(dimensions, points, velocities, 1.7, 1.3)
    positions = (points,) * dimensions
    parts = {
        "force": TableForce(grid, force * rng.normal(size=(members, len(durations), dimensions, *positions))),
        "initial": TableState(grid, rng.random((members, *positions, *(velocities,) * dimensions))),
        "targets": (Mode((-1,) + (1,) * (dimensions - 1)),),
        "accuracy": Accuracy(None, 0.01, 0.95),
    }
    return Problem(grid, durations, **parts | replacements)
