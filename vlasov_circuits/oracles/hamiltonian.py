"""One time slice's H = iA, as the oracles see it."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from vlasov_circuits.arguments import Keyed
from vlasov_circuits.classical.central import add_generator
from vlasov_circuits.core.builder import Wires, join
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.registers import system_registers
from vlasov_circuits.model.state import as_field, as_vector, by_address, with_unused_members


class Hamiltonian(Keyed):
    """H = iA for one slice of a problem. Slices with the same field are equal.

    Args:
        problem, index: a loaded problem, and the number of the slice from 0.

    Attributes:
        registers: the system's registers.
        maxima: the largest |F_a| on each axis.
        member_bits: the member qubits that the force depends on: none if all members share it.

    Example:
        >>> Hamiltonian(problem=vc.load_problem("demo"), index=0).maxima
        (1.0,)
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
        """max|u|/Δx, which bounds the streaming term of one axis at order 2."""
        return self.grid.largest_velocity / self.grid.position_step

    @property
    def force_norms(self) -> tuple[float, ...]:
        """max|F_a|/Δv, which bounds the force term of each axis at order 2."""
        return tuple(maximum / self.grid.velocity_step for maximum in self.maxima)

    @property
    def force_size(self) -> int:
        """The number of addresses in the force's table."""
        grid = self.grid
        whole = grid.dimensions * grid.position_cells << self.member_bits
        return grid.position_points if self.force.separable else whole

    def force_values(self) -> np.ndarray:
        """F with a row for each axis, in the order of `force_address`. A separable force has one row."""
        if self.force.separable:
            return self.force.profile(self.index)[np.newaxis]
        return by_address(self.force.table(self.index))

    def force_wires(self, positions: Sequence[Wires], member: Wires, axis: Wires) -> Wires:
        """The qubits that address the table. For a separable force the chosen axis must be in front."""
        return positions[0] if self.force.separable else join(*positions, member[: self.member_bits], axis)

    def force_address(self, positions: Sequence[int], member: int, axis: int) -> int:
        """Where the table holds a component."""
        if self.force.separable:
            return positions[min(axis, 2)]
        address = member | axis << self.member_bits
        for position in reversed(positions):
            address = address << self.grid.position_bits | position
        return address

    @cached_property
    def _table(self) -> np.ndarray:
        return with_unused_members(self.force.table(self.index))

    def apply(self, vector: np.ndarray) -> np.ndarray:
        """H times a vector over the system's registers, as the classical solver has it."""
        f = as_field(self.grid, vector)
        product = np.zeros_like(f)
        add_generator(self.grid, self._table, f, 1, product)
        return 1j * as_vector(product)
