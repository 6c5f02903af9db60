"""The stencil encoding and the preparation from Qiskit's library gates alone, for one-slice problems."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import MCPhaseGate, QFTGate, StatePreparation, UCRYGate, UCRZGate, XGate

from vlasov_circuits import Compilation
from vlasov_circuits.evolution.polynomial.gqsp_angles import gqsp_angles
from vlasov_circuits.model.problem import Problem

Controls = dict[int, int]
"""The value that each control qubit must have."""


def flip(circuit: QuantumCircuit, controls: Controls, target: int) -> None:
    state = sum(value << place for place, value in enumerate(controls.values()))
    gate = XGate().control(len(controls), ctrl_state=state, annotated=False) if controls else XGate()
    circuit.append(gate, [*controls, target])


def step(circuit: QuantumCircuit, controls: Controls, register: Sequence[int], up: bool = True) -> None:
    """Controlling each gate of an incrementer is much cheaper than `.control()` on the whole of it."""
    bits = range(len(register))
    for bit in reversed(bits) if up else bits:
        flip(circuit, controls | dict.fromkeys(register[:bit], 1), register[bit])


def shift(circuit: QuantumCircuit, controls: Controls, direction: int, register: Sequence[int]) -> None:
    circuit.cx(direction, register[:-1])
    step(circuit, controls, register)
    circuit.cx(direction, register[:-1])


def rotate(
    circuit: QuantumCircuit, angles: np.ndarray, address: Sequence[int], controls: Controls, target: int
) -> None:
    """exp(i·angles[address]·Z) if the controls match."""
    table = np.zeros((2 ** len(controls), len(angles)))
    table[sum(value << place for place, value in enumerate(controls.values()))] = angles
    circuit.append(UCRZGate((-2 * table).ravel().tolist()), [target, *address, *controls])


def weighted(weights: np.ndarray) -> QuantumCircuit:
    """Load √weights. Aer 0.18 crashes on the transpiled inverse of a `StatePreparation`."""
    circuit = QuantumCircuit((len(weights) - 1).bit_length())
    for level, target in enumerate(reversed(range(circuit.num_qubits))):
        low, high = np.sqrt(weights.reshape(2**level, 2, -1).sum(axis=2)).T
        circuit.append(UCRYGate((2 * np.arctan2(high, low)).tolist()), range(target, circuit.num_qubits))
    return circuit


def arccos(cosines: np.ndarray, precision: int | None) -> np.ndarray:
    """Exact angles, or the ones that a word of this precision holds."""
    angles = np.arccos(np.clip(cosines, -1, 1))
    if precision is None:
        return angles
    unit = math.tau / 2**precision
    return unit * np.rint(np.minimum(angles, math.pi - unit) / unit)


def query(
    problem: Problem,
    precisions: tuple[int | None, int | None] = (None, None),
    *,
    controlled: bool = False,
    spare: bool = False,
) -> QuantumCircuit:
    """H/α, on the system, the term, the direction, the coefficient and then the control, if any.

    Args:
        precisions: the bits of the streaming and force angles.
        spare: spend further qubits to save rotations. One overflows at the walls, and in three dimensions
            two hold the force's axis, so that the force's multiplexer has no idle entries.
    """
    grid, dimensions = problem.grid, problem.grid.dimensions
    wires = iter(range(10_000))

    def take(count: int) -> list[int]:
        return [next(wires) for _ in range(count)]

    positions = [take(grid.position_bits) for _ in range(dimensions)]
    velocities = [take(grid.velocity_bits) for _ in range(dimensions)]
    axis, (kind, direction, coefficient) = take(dimensions - 1), take(3)
    on = dict.fromkeys(take(controlled), 1)
    overflow, selector = take(spare), take(2 * (spare and dimensions == 3))
    circuit = QuantumCircuit(next(wires))

    def term(number: int, kicks: int) -> Controls:
        return {wire: number >> place & 1 for place, wire in enumerate(axis)} | {kind: kicks} | on

    maxima = np.array(problem.force.maxima(0))
    weights = np.zeros((2, 2 ** len(axis)))
    weights[0, :dimensions] = grid.largest_velocity / grid.position_step
    weights[1, :dimensions] = maxima / grid.velocity_step
    choose = weighted(weights.ravel())
    circuit.compose(choose, [*axis, kind], inplace=True)
    circuit.h([direction, coefficient])

    streaming = arccos(grid.velocities() / grid.largest_velocity, precisions[0])
    for number in range(dimensions):
        rotate(circuit, streaming, velocities[number], term(number, 0), coefficient)
        shift(circuit, term(number, 0), direction, positions[number])

    components = zip(problem.force.table(0)[0], maxima, strict=True)
    force = np.concatenate([arccos(f.ravel(order="F") / most, precisions[1]) for f, most in components])
    force = np.pad(force, (0, (grid.position_cells << len(axis)) - len(force)))
    cell = [wire for position in positions for wire in position]

    def select_axis() -> None:
        # The selector is the axis for a kick, and the unused value 3 for streaming.
        for source, copy in zip(axis, selector, strict=True):
            flip(circuit, {source: 0, kind: 1} | on, copy)
            circuit.x(copy)

    if spare:
        for number in range(dimensions):
            shift(circuit, term(number, 1), direction, velocities[number] + overflow)
        if selector:
            select_axis()
            rotate(circuit, force, cell + selector, {}, coefficient)
            select_axis()
        else:
            rotate(circuit, force, cell + axis, {kind: 1} | on, coefficient)
    else:
        # Between the steps down and the steps up, a hop through either wall has the top velocity.
        walls = [term(number, 1) | dict.fromkeys(velocities[number], 1) for number in range(dimensions)]
        for number in range(dimensions):
            step(circuit, term(number, 1) | {direction: 1}, velocities[number], up=False)
        for _ in range(2):
            rotate(circuit, force / 2, cell + axis, {kind: 1} | on, coefficient)
            for wall in walls:
                flip(circuit, wall, coefficient)
        for number, wall in enumerate(walls):
            phase(circuit, math.pi / 2, wall)
            phase(circuit, math.pi, wall | {coefficient: 1})
            step(circuit, term(number, 1) | {direction: 0}, velocities[number])

    circuit.sdg(direction)
    flip(circuit, on, direction)
    flip(circuit, on, coefficient)
    circuit.s(direction)
    circuit.h([direction, coefficient])
    circuit.compose(choose.inverse(), [*axis, kind], inplace=True)
    return circuit


def phase(circuit: QuantumCircuit, angle: float, controls: Controls) -> None:
    zeros = [wire for wire, value in controls.items() if not value]
    for wire in zeros:
        circuit.x(wire)
    circuit.append(MCPhaseGate(angle, len(controls) - 1), list(controls))
    for wire in zeros:
        circuit.x(wire)


def preparation(compilation: Compilation) -> QuantumCircuit:
    """A uniform Maxwellian loaded, evolved with the compilation's angles, and transformed for readout."""
    problem, grid = compilation.problem, compilation.problem.grid
    ((segment, _),) = compilation.preparation.evolution.segments
    precisions = segment.encoding.streaming_precision, segment.encoding.force_precision
    plain, controlled = query(problem, precisions), query(problem, precisions, controlled=True)
    circuit = QuantumCircuit(controlled.num_qubits)
    *wires, signal = range(circuit.num_qubits)
    cell_bits, system = grid.dimensions * grid.position_bits, grid.cells.bit_length() - 1
    clear = dict.fromkeys(wires[system:], 0)

    profile = problem.initial.profile(np.abs(grid.velocities()))
    circuit.h(wires[:cell_bits])
    for start in range(cell_bits, system, grid.velocity_bits):
        circuit.append(StatePreparation(profile, normalize=True), wires[start : start + grid.velocity_bits])

    z_angles, y_angles = gqsp_angles(segment.time, segment.degree)
    circuit.h(signal)
    circuit.compose(controlled, inplace=True)
    phase(circuit, math.pi, clear | {signal: 1})
    circuit.z(signal)
    circuit.rz(z_angles[0], signal)
    for number in range(segment.degree + 1):
        if number:
            phase(circuit, math.pi, clear | {signal: 1})
            circuit.compose(plain, wires, inplace=True)
            phase(circuit, math.pi, clear | {signal: 0})
        circuit.ry(y_angles[number], signal)
        circuit.rz(z_angles[number + 1], signal)
    circuit.z(signal)
    phase(circuit, math.pi, clear | {signal: 1})
    circuit.compose(controlled, inplace=True)
    circuit.h(signal)

    for start in range(0, cell_bits, grid.position_bits):
        circuit.append(QFTGate(grid.position_bits), wires[start : start + grid.position_bits])
    circuit.h(wires[cell_bits:system])
    return circuit
