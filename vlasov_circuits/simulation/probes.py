"""Random inputs for a block, and what its statement says that they become."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from vlasov_circuits.core.block import Block, Values
from vlasov_circuits.simulation.branches import State, sparse_state


@dataclass(frozen=True)
class Probe:
    """A basis state, with some qubits replaced by random superpositions.

    Its amplitudes all differ in size and phase, so by linearity one run checks every basis state in it.
    """

    basis: int
    superposed: dict[int, tuple[float, float]]

    def circuit(self, width: int) -> QuantumCircuit:
        circuit = QuantumCircuit(width)
        for wire in range(width):
            if wire in self.superposed:
                circuit.ry(self.superposed[wire][0], wire)
                circuit.p(self.superposed[wire][1], wire)
            elif self.basis >> wire & 1:
                circuit.x(wire)
        return circuit

    @cached_property
    def state(self) -> State:
        state: State = {self.basis: 1}
        for wire, (polar, phase) in self.superposed.items():
            zero, one = math.cos(polar / 2), math.sin(polar / 2) * complex(math.cos(phase), math.sin(phase))
            state = {
                index | bit << wire: amplitude * factor
                for bit, factor in enumerate((zero, one))
                for index, amplitude in state.items()
            }
        return state


def wires_outside(block: Block, names: tuple[str, ...]) -> list[int]:
    """The qubits of all registers but the named ones."""
    return [wire for name, wires in block.wires.items() if name not in names for wire in wires]


def random_probe(block: Block, free: list[int], superposed: int, rng: np.random.Generator) -> Probe:
    """One of the block's sample inputs, with that many of the free qubits superposed."""
    chosen = sorted(rng.permutation(free)[:superposed].tolist())
    mask = sum(1 << wire for wire in set(free) - set(chosen))
    angles = {wire: (rng.uniform(1.2, 1.9), rng.uniform(0, 2 * math.pi)) for wire in chosen}
    return Probe(_pack(block, block.sample(rng)) & mask, angles)


def _pack(block: Block, values: Values) -> int:
    return sum(int(value) << wires.start for value, wires in zip(values, block.wires.values(), strict=True))


def acts_on_integers(block: Block) -> bool:
    return type(block).action is not Block.action


def has_statement(block: Block) -> bool:
    return acts_on_integers(block) or type(block).transform is not Block.transform


def stated_result(block: Block, state: State) -> State:
    """What the block says that it does to a state, with its projected registers in 0."""
    if acts_on_integers(block):
        result: State = defaultdict(complex)
        for index, amplitude in state.items():
            outcome = block.action(*(index >> w.start & 2 ** len(w) - 1 for w in block.wires.values()))
            for values, factor in outcome.items() if isinstance(outcome, Mapping) else [(outcome, 1)]:
                result[_pack(block, values)] += amplitude * factor
        return dict(result)
    indices = [0]
    for wire in wires_outside(block, block.projected):
        indices += [index | 1 << wire for index in indices]
    vector = block.transform(np.array([state.get(index, 0) for index in indices], dtype=complex))
    return {indices[place]: amplitude for place, amplitude in sparse_state(vector).items()}


def project(block: Block, state: State) -> State:
    """The part of a state in which the projected registers are 0."""
    mask = sum(1 << wire for name in block.projected for wire in block.wires[name])
    return {index: amplitude for index, amplitude in state.items() if not index & mask} if mask else state


def distance(first: State, second: State) -> float:
    """The norm of the difference, phases included."""
    squares = (abs(first.get(index, 0) - second.get(index, 0)) ** 2 for index in first.keys() | second.keys())
    return math.sqrt(sum(squares))
