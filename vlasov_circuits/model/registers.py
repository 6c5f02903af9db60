"""The names and widths of the registers that hold f."""

from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.problem import Problem

POSITIONS = ("x", "y", "z")
VELOCITIES = ("u", "v", "w")


def position_registers(grid: Grid) -> dict[str, int]:
    return dict.fromkeys(POSITIONS[: grid.dimensions], grid.position_bits)


def index_registers(grid: Grid) -> dict[str, int]:
    """The coordinates of an index, least significant first."""
    return position_registers(grid) | dict.fromkeys(VELOCITIES[: grid.dimensions], grid.velocity_bits)


def system_registers(problem: Problem) -> dict[str, int]:
    """The registers that hold f: positions, velocities, and `member`, which may have no qubits."""
    return {**index_registers(problem.grid), "member": problem.member_bits}
