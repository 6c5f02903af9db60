"""What a classical solver spends on the same grid."""

import math
from dataclasses import dataclass

from vlasov_circuits.model.problem import Problem

_BYTES_PER_CELL = 8

TIME_STEP_RULE = "explicit steps at Courant number 1, Δt = 1/Σ(max|u|/Δx + max|F|/Δv) over the axes"


@dataclass(frozen=True)
class ClassicalCost:
    """An explicit solver that updates every cell in every step.

    Attributes:
        cells: of all ensemble members.
        memory_bytes: one copy of one member in double precision, since members can run in turn.
        time_steps: by `TIME_STEP_RULE`, rounded up in each slice.
    """

    cells: int
    memory_bytes: int
    time_steps: int
    cell_updates: int


def classical_cost(problem: Problem) -> ClassicalCost:
    grid = problem.grid
    streaming = grid.dimensions * grid.largest_velocity / grid.position_step
    steps = sum(
        math.ceil(duration * (streaming + sum(problem.force.maxima(index)) / grid.velocity_step))
        for index, duration in enumerate(problem.durations)
    )
    cells = problem.members * grid.cells
    return ClassicalCost(cells, _BYTES_PER_CELL * grid.cells, steps, cells * steps)
