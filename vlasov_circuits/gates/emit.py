"""Writing a block's steps into a flat Qiskit circuit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, IfElseOp
from qiskit.circuit.library import get_standard_gate_name_mapping

from vlasov_circuits.gates.block import Block
from vlasov_circuits.gates.builder import Group, Step, leaves
from vlasov_circuits.gates.fusion import ONE_QUBIT_GATES, merged
from vlasov_circuits.gates.synthesis import synthesised_and, synthesised_rz

Level = Literal["aer", "toffoli", "clifford-t"]

_STANDARD = get_standard_gate_name_mapping()
_STANDARD["and"] = _STANDARD["ccx"]


def emit(
    block: Block,
    circuit: QuantumCircuit,
    level: Level,
    precision: float | None = None,
    replace: Callable[[Block], bool] | None = None,
) -> None:
    """Append a block to a circuit whose qubits are its registers, then work qubits, then the gradient.

    Args:
        precision: each rotation's error at level `clifford-t`.
        replace: at the other levels, the blocks to be written in their level-`aer` form all the same.
    """
    emitter = _Emitter(circuit, level, precision, replace)
    emitter.block(block, range(block.interface), block.interface, 0, level == "aer")
    emitter.flush(range(circuit.num_qubits))
    circuit.global_phase += emitter.phase


class _Emitter:
    def __init__(
        self,
        circuit: QuantumCircuit,
        level: Level,
        precision: float | None,
        replace: Callable[[Block], bool] | None,
    ) -> None:
        self.circuit, self.level, self.precision, self.replace = circuit, level, precision, replace
        self.qubits, self.clbits = list(circuit.qubits), list(circuit.clbits)
        self.phase = 0.0
        self.decompositions: dict[tuple[Block, bool], list[Step | Group]] = {}
        self.conditionals: dict[object, CircuitInstruction] = {}
        # At level `aer`, one-qubit gates wait until their qubit is needed, and are then written as one.
        self.waiting: dict[int, list[tuple[str, float | None]]] = {}
        self.merged = cache(merged)

    def block(
        self, block: Block, wires: Sequence[int], free_wire: int, free_bit: int, replaced: bool
    ) -> None:
        replaced = replaced or (self.replace is not None and self.replace(block))
        steps = self.decompositions.get((block, replaced))
        if steps is None:
            steps = self.decompositions[block, replaced] = block.steps(replaced=replaced)
        self.steps(steps, wires, free_wire - len(wires), free_bit, replaced)

    def steps(
        self, steps: Sequence[Step | Group], wires: Sequence[int], shift: int, free_bit: int, replaced: bool
    ) -> None:
        interface = len(wires)

        def place(local: Sequence[int]) -> list[int]:
            return [w if w < 0 else wires[w] if w < interface else w + shift for w in local]

        for step in steps:
            if isinstance(step, Group):
                if step.condition is None:
                    for _ in range(step.times):
                        self.steps(step.steps, wires, shift, free_bit, replaced)
                else:
                    gates = tuple(
                        (inner.operation, tuple(place(local)))
                        for inner in leaves(step.steps)
                        for local in inner.applications()
                    )
                    self.conditional(free_bit + step.condition, gates)
                continue
            operation = step.operation
            for local in step.applications():
                if isinstance(operation, Block):
                    inner_bit = free_bit + step.free_bit
                    self.block(operation, place(local), step.free_wire + shift, inner_bit, replaced)
                elif not isinstance(operation, str):
                    self.append(operation, place(local))
                elif operation == "measure":
                    qubit, bit = self.qubits[place(local[:1])[0]], self.clbits[free_bit + local[1]]
                    self.circuit.measure(qubit, bit)
                else:
                    self.gate(operation, place(local), step.angle)

    def gate(self, name: str, wires: list[int], angle: float | None) -> None:
        if self.level == "aer" and name in ONE_QUBIT_GATES:
            self.waiting.setdefault(wires[0], []).append((name, angle))
        elif angle is None:
            if name == "and" and self.level == "clifford-t":
                self.compose(synthesised_and(), wires)
            else:
                self.append(_STANDARD[name], wires)
        elif name == "global_phase":
            self.turn(angle)
        elif self.level != "clifford-t":
            self.append(_STANDARD[name].base_class(angle), wires)
        else:
            before, after = (("sdg", "h"), ("h", "s")) if name == "ry" else ((), ())
            for clifford in before:
                self.append(_STANDARD[clifford], wires)
            self.compose(synthesised_rz(angle, self.precision), wires)
            for clifford in after:
                self.append(_STANDARD[clifford], wires)
            self.turn(angle / 2 * (name == "p"))

    def turn(self, angle: float) -> None:
        self.phase = math.remainder(self.phase + angle, math.tau)

    def flush(self, wires: Sequence[int]) -> None:
        for wire in wires:
            if wire in self.waiting:
                gate, phase = self.merged(tuple(self.waiting.pop(wire)))
                self.turn(phase)
                if gate is not None:
                    self.append(gate, (wire,))

    def append(self, gate: Gate, wires: Sequence[int]) -> None:
        if self.waiting:
            self.flush(wires)
        self.circuit.append(CircuitInstruction(gate, [self.qubits[wire] for wire in wires]), copy=False)

    def compose(self, leaf: QuantumCircuit, wires: Sequence[int]) -> None:
        self.circuit.compose(leaf, [self.qubits[wire] for wire in wires], inplace=True, copy=False)

    def conditional(self, bit: int, gates: tuple[tuple[str | Gate, tuple[int, ...]], ...]) -> None:
        instruction = self.conditionals.get((bit, gates))
        if instruction is None:
            qubits = list(dict.fromkeys(self.qubits[wire] for _, wires in gates for wire in wires))
            body = QuantumCircuit(qubits, [self.clbits[bit]])
            for name, wires in gates:
                body.append(_STANDARD[name], [self.qubits[wire] for wire in wires], copy=False)
            operation = IfElseOp((self.clbits[bit], True), body)
            instruction = CircuitInstruction(operation, qubits, body.clbits)
            self.conditionals[bit, gates] = instruction
        self.circuit.append(instruction, copy=False)
