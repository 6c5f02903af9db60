import mpmath
import numpy as np
import pytest
from qiskit.quantum_info import Operator

from vlasov_circuits.core.synthesis import synthesised_and, synthesised_rz, t_per_rotation


@mpmath.workdps(40)
def distance(circuit, angle):
    """From Rz(angle), in 40 digits: the finest rotations are near the round-off of doubles."""
    root = mpmath.sqrt(2)
    eighths = {"t": 1, "s": 2, "z": 4, "sdg": 6, "tdg": 7}
    gates = {name: mpmath.diag([1, mpmath.expjpi(count / 4)]) for name, count in eighths.items()}
    gates |= {"h": mpmath.matrix([[1, 1], [1, -1]]) / root, "x": mpmath.matrix([[0, 1], [1, 0]])}
    # The phase is a whole number of sixteenths of a turn, which a double only approximates.
    product = mpmath.eye(2) * mpmath.expjpi(round(circuit.global_phase * 8 / np.pi) / 8)
    for instruction in circuit.data:
        product = gates[instruction.name] * product
    difference = product - mpmath.diag([mpmath.expj(-angle / 2), mpmath.expj(angle / 2)])
    return np.linalg.norm(np.array(difference.tolist(), complex), 2)


@pytest.mark.parametrize("precision", [1e-3, 1e-7, 7e-11, 1.9e-12, 9e-14, 1e-15])
def test_rotations_keep_their_precision_and_their_calibrated_price(precision):
    generic = np.random.default_rng(0).uniform(-7, 7, 16).tolist()
    counts = []
    for angle in [*generic, 3 * precision, -30 * precision, np.pi / 2 + 5 * precision]:
        circuit = synthesised_rz(angle, precision)
        # Qiskit reduces the angle in doubles, which costs less than the angle's own last bit.
        assert distance(circuit, angle) <= precision + 2e-16
        counts.append(sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg")))
    assert np.mean(counts[:16]) == pytest.approx(t_per_rotation(precision), abs=1.5)


def test_the_and_is_exact_in_four_t_gates():
    circuit = synthesised_and()
    np.testing.assert_allclose(Operator(circuit).data[:, :4], np.eye(8)[:, [0, 1, 2, 7]], atol=1e-12)
    assert circuit.count_ops()["t"] + circuit.count_ops()["tdg"] == 4
