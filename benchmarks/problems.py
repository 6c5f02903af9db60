"""The problems that several benchmarks share."""

import numpy as np

from vlasov_circuits import load_problem
from vlasov_circuits.model.force import TableForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Mode


def demonstration(points: int = 64) -> Problem:
    return load_problem("demo", {"grid.position_points": points, "grid.velocity_points": points})


def random_cube(position_points: int, velocity_points: int) -> Problem:
    """The demonstration's box, duration and accuracy in three dimensions, under a seeded random force."""
    like = demonstration()
    grid = Grid(3, position_points, velocity_points, like.grid.box_size, like.grid.velocity_max)
    force = TableForce(grid, np.random.default_rng(0).uniform(-1, 1, (1, 3, *grid.position_shape)))
    initial = ThermalState(grid, "maxwell", (0.3,))
    return Problem(grid, like.durations, force, initial, (Mode((1, 0, 0)),), like.accuracy)
