"""Merging runs of one-qubit gates, each of which would cost a simulator a pass over its whole state."""

import cmath

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import HGate, PhaseGate, UGate, XGate, get_standard_gate_name_mapping
from qiskit.synthesis import OneQubitEulerDecomposer

ONE_QUBIT_GATES = frozenset({"x", "z", "h", "s", "sdg", "t", "tdg", "p", "rz", "ry"})

_NEGLIGIBLE = 1e-15
_EULER = OneQubitEulerDecomposer("U")
_STANDARD = get_standard_gate_name_mapping()


def standard_gate(name: str, angle: float | None) -> Gate:
    """Qiskit's gate for one of the builder's. An AND, computed or undone, is a Toffoli."""
    gate = _STANDARD["ccx" if name in ("and", "unand") else name]
    return gate if angle is None else gate.base_class(angle)


def merged(run: tuple[tuple[str, float | None], ...]) -> tuple[Gate | None, float]:
    """The cheapest single gate for a run of (name, angle), or None for the identity, and the phase left."""
    product = np.eye(2)
    for name, angle in run:
        product = standard_gate(name, angle).to_matrix() @ product
    if abs(product[0, 1]) < _NEGLIGIBLE:
        turn = cmath.phase(product[1, 1] / product[0, 0])
        return PhaseGate(turn) if abs(turn) > _NEGLIGIBLE else None, cmath.phase(product[0, 0])
    for gate in (XGate(), HGate()):
        ratio = product[0, 1] / gate.to_matrix()[0, 1]
        if np.abs(product - ratio * gate.to_matrix()).max() < _NEGLIGIBLE:
            return gate, cmath.phase(ratio)
    *angles, phase = _EULER.angles_and_phase(product)
    return UGate(*angles), phase
