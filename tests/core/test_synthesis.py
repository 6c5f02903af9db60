import numpy as np
import pytest
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator

from vlasov_circuits.core.synthesis import synthesised_and, synthesised_rz, t_per_rotation


@pytest.mark.parametrize("precision", [1e-3, 1e-7, 1e-11])
def test_rotations_keep_their_precision_and_their_calibrated_price(precision):
    generic = np.random.default_rng(0).uniform(-7, 7, 16).tolist()
    counts = []
    for angle in [*generic, 3 * precision, -30 * precision, np.pi / 2 + 5 * precision]:
        circuit = synthesised_rz(angle, precision)
        assert np.linalg.norm(Operator(circuit).data - RZGate(angle).to_matrix(), 2) <= precision * 1.01
        counts.append(sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg")))
    assert np.mean(counts[:16]) == pytest.approx(t_per_rotation(precision), abs=1.5)


def test_the_and_is_exact_in_four_t_gates():
    circuit = synthesised_and()
    np.testing.assert_allclose(Operator(circuit).data[:, :4], np.eye(8)[:, [0, 1, 2, 7]], atol=1e-12)
    assert circuit.count_ops()["t"] + circuit.count_ops()["tdg"] == 4
