"""One time slice's H = iA, as the oracles see it."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.reference import generator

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


class Hamiltonian:
    """H = iA for one slice of a problem. Slices with the same field are equal.

    Attributes:
        registers: the system's registers.
        maxima: the largest |F_a| on each axis.
        member_bits: the member qubits that the force depends on: none if all members share it.
    """

    def __init__(self, problem: Problem, index: int = 0) -> None:
        self.grid, self.force, self.index = problem.grid, problem.force, index
        self.registers = system_registers(problem)
        self.maxima = self.force.maxima(index)
        self.member_bits = (self.force.members - 1).bit_length()
        self.has_data = self.force.has_data
        layout = (self.grid, problem.member_bits, self.member_bits, self.force.separable)
        self.shape: Hashable = (layout, self.maxima)
        self._key = (self.shape, self.force, self.force.source(index) if self.has_data else None)

    @property
    def streaming_norm(self) -> float:
        """max|u|/Δx, which bounds the streaming term of one axis."""
        return self.grid.largest_velocity / self.grid.position_step

    @property
    def force_norms(self) -> tuple[float, ...]:
        """max|F_a|/Δv, which bounds the force term of each axis."""
        return tuple(maximum / self.grid.velocity_step for maximum in self.maxima)

    def force_values(self) -> np.ndarray:
        """F by axis and by the address (x, y, z, member), x least significant. Unused members feel none."""
        table = self.force.table(self.index)
        values = np.zeros((self.grid.dimensions, self.grid.position_cells << self.member_bits))
        for axis, row in enumerate(values):
            component = np.moveaxis(table[:, axis], 0, -1).ravel(order="F")
            row[: component.size] = component
        return values

    @cached_property
    def _generators(self) -> list[Any]:
        table = self.force.table(self.index)
        unused = [np.zeros_like(table[0])] * (2**self.member_bits - len(table))
        return [generator(self.grid, force) for force in (*table, *unused)]

    def apply(self, vector: np.ndarray) -> np.ndarray:
        """H times a vector over the system's registers, from the classical solver's matrix."""
        members = vector.reshape(-1, self.grid.cells)
        generators = self._generators * (len(members) // len(self._generators))
        return 1j * np.concatenate([matrix @ f for matrix, f in zip(generators, members, strict=True)])

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hamiltonian) and self._key == other._key
