"""What a classical solver spends on the same grid."""

from dataclasses import dataclass

from vlasov_circuits.model.problem import Problem

_BYTES_PER_CELL = 8


@dataclass(frozen=True)
class ClassicalCost:
    """An explicit solver that updates every cell in every step.

    Attributes:
        cells: of all ensemble members.
        memory_bytes: one copy of one member in double precision, since members can run in turn.
        time_steps: by `time_step_rule`.
    """

    cells: int
    memory_bytes: int
    time_steps: int
    cell_updates: int
    time_step_rule: str


def classical_cost(problem: Problem) -> ClassicalCost:
    grid, scheme = problem.grid, problem.scheme
    steps = scheme.time_steps(problem.force, problem.durations)
    cells = problem.members * grid.cells
    return ClassicalCost(cells, _BYTES_PER_CELL * grid.cells, steps, cells * steps, scheme.time_step_rule)
