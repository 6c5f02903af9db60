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


def _matrix(name: str, angle: float | None) -> np.ndarray:
    return (_STANDARD[name] if angle is None else _STANDARD[name].base_class(angle)).to_matrix()


def merged(run: tuple[tuple[str, float | None], ...]) -> tuple[Gate | None, float]:
    """The cheapest single gate for a run of (name, angle), or None for the identity, and the phase left."""
    product = np.eye(2)
    for name, angle in run:
        product = _matrix(name, angle) @ product
    if abs(product[0, 1]) < _NEGLIGIBLE:
        turn = cmath.phase(product[1, 1] / product[0, 0])
        return PhaseGate(turn) if abs(turn) > _NEGLIGIBLE else None, cmath.phase(product[0, 0])
    for gate in (XGate(), HGate()):
        ratio = product[0, 1] / gate.to_matrix()[0, 1]
        if np.abs(product - ratio * gate.to_matrix()).max() < _NEGLIGIBLE:
            return gate, cmath.phase(ratio)
    *angles, phase = _EULER.angles_and_phase(product)
    return UGate(*angles), phase
