"""The verifier must catch each kind of fault, on both simulators, and name the faulty block."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from vlasov_circuits import CheckError, compile_problem, load_problem, verify
from vlasov_circuits.core.block import Block
from vlasov_circuits.gates.adders import Add
from vlasov_circuits.gates.logic import AND, And, Reflection, Toffoli
from vlasov_circuits.simulation.branches import on_sparse


class Padded(Block):
    """Applies a child, while holding enough work qubits to need the sparse simulator."""

    child: Block
    padding: int = 0

    @property
    def registers(self):
        return self.child.registers

    def build(self, b, *registers):
        with b.work(self.padding):
            b.add(self.child, *registers)


class FlippedSign(Add):
    def build(self, b, addend, target):
        super().build(b, addend, target)
        b.z(target[1])


class WrongGlobalPhase(Add):
    def build(self, b, addend, target):
        super().build(b, addend, target)
        b.global_phase(0.01)


class DirtyWork(Toffoli):
    def build(self, b, first, second, target):
        with b.work(1) as product:
            b.add(AND, first, second, product)
            b.cx(product, target)


class MissingFixUp(And):
    padding: int = 0

    def build_inverse(self, b, first, second, target):
        with b.work(self.padding), b.bits(1) as outcome:
            b.measure(target, outcome)
            with b.when(outcome[0]):
                b.x(target)


class WrongReplacement(Reflection):
    def replacement(self, b, qubits):
        b.add(Reflection(self.pattern[::-1]), qubits)


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (FlippedSign(3, 3), "do not do what it states"),
        (FlippedSign(20, 20), "do not do what it states"),
        (WrongGlobalPhase(3, 3), "do not do what it states"),
        (WrongGlobalPhase(20, 20), "do not do what it states"),
        (DirtyWork(), "work qubit dirty"),
        (MissingFixUp(), "inverse does not undo"),
        (MissingFixUp(30), "inverse does not undo"),
        (WrongReplacement((1, 0, 0)), "level-aer form"),
    ],
    ids=repr,
)
def test_a_fault_is_traced_to_its_block(faulty, cause):
    verification = verify(Padded(Padded(faulty, 30)))
    assert not verification.passed
    with pytest.raises(CheckError, match=rf"^{faulty.name}\(.* is faulty: .*{cause}"):
        verification.require()


def test_a_sound_tree_passes():
    verification = verify(Padded(Add(4, 4), 30))
    assert verification.passed
    assert [check.block.partition("(")[0] for check in verification.checks] == ["And", "Add", "Padded"]


def test_blocks_without_data_are_reported_and_their_arithmetic_is_still_checked():
    sizes = {"grid.dimensions": 1, "grid.position_points": 4, "grid.velocity_points": 2, "time.slices": 1}
    problem = load_problem("production", sizes | {"target.mode": [1], "accuracy.relative": 0.5})
    checks = verify(compile_problem(problem).part("block-encoding")).checks
    statuses = {check.block.partition("(")[0]: check.status for check in checks}
    assert (statuses["StencilEncoding"], statuses["Add"]) == ("children only", "gates")


def test_the_sparse_simulator_keeps_the_global_phase():
    rng = np.random.default_rng(0)
    for _ in range(200):
        circuit = QuantumCircuit(2, global_phase=rng.normal())
        for name in rng.choice(["h", "x", "z", "s", "tdg", "p", "ry", "rz", "cx", "cz", "swap"], 12):
            angle = [rng.uniform(-9, 9)] if name in ("p", "ry", "rz") else []
            getattr(circuit, name)(*angle, *([0, 1] if name in ("cx", "cz", "swap") else [0]))
        (state,) = on_sparse([circuit], 0)
        np.testing.assert_allclose([state.get(i, 0) for i in range(4)], Statevector(circuit).data, atol=1e-9)
