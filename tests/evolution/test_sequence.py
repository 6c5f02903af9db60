import numpy as np
import pytest
from checking import jacobi_anger_order
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_hermitian, random_statevector, random_unitary
from scipy.linalg import expm, sqrtm

from vlasov_circuits import InputError, block_encoding, evolve, to_circuit
from vlasov_circuits.core.tally import tally
from vlasov_circuits.evolution.polynomial.gqsp import GqspSegment
from vlasov_circuits.evolution.polynomial.sequence import Evolution
from vlasov_circuits.simulation.aer import statevector


def users_encoding(seed, size=2):
    """A random H, in a unitary that is not its own inverse."""
    matrix = random_hermitian(size, seed=seed).data
    alpha = 1.2 * np.linalg.norm(matrix, 2)
    block, rest = matrix / alpha, sqrtm(np.eye(size) - matrix @ matrix / alpha**2)
    twist = random_unitary(size, seed=seed).data
    circuit = QuantumCircuit(size.bit_length())
    circuit.unitary(Operator(np.block([[block, rest], [twist @ rest, -twist @ block]])), circuit.qubits)
    return matrix, block_encoding(circuit, circuit.num_qubits - 1, alpha)


def apply(evolution, vector):
    start = np.pad(vector, (0, 2**evolution.num_qubits - len(vector)))
    return statevector(to_circuit(evolution, "aer"), initial=start)[: len(vector)]


@pytest.mark.parametrize("method", ["gqsp", "qsvt"])
@pytest.mark.parametrize("duration", [1e-9, 0.8])
def test_a_users_own_block_encoding(method, duration):
    matrix, encoding = users_encoding(1, size=4)
    vector = random_statevector(4, seed=2).data
    result = apply(evolve(encoding, duration, 1e-7, method), vector)
    assert np.linalg.norm(result - expm(-1j * duration * matrix) @ vector) <= 1e-7


def test_leaks_return_between_segments_unless_they_are_guarded():
    matrix, encoding = users_encoding(3)
    segment, vector = GqspSegment.within(encoding, 2.0, 3e-3), random_statevector(2, seed=4).data
    expected = expm(-1j * 12 * 2.0 * matrix / encoding.alpha) @ vector
    bare, guarded = (Evolution(((segment, 12),), guard) for guard in (False, True))
    assert bare.error == pytest.approx(12 * guarded.error)
    assert np.linalg.norm(apply(guarded, vector) - expected) <= guarded.error
    assert np.linalg.norm(apply(bare, vector) - expected) <= bare.error
    # Only the guarded circuit is the plain product of its segments' blocks.
    product = vector
    for _ in range(12):
        norm = np.linalg.norm(product)
        product = norm * apply(Evolution(((segment, 1),)), product / norm)
    np.testing.assert_allclose(apply(guarded, vector), product, atol=1e-10)
    assert np.linalg.norm(apply(bare, vector) - product) > 1e-5


@pytest.mark.parametrize("method", ["gqsp", "qsvt"])
def test_the_stated_queries_are_the_calls_in_the_circuit(method):
    _, encoding = users_encoding(5)
    evolution = Evolution.within([(encoding, 3.0, 2), (encoding, 6000.0, 1)], 1e-6, method)
    calls = tally(evolution).within("block encoding").count("rotation") / tally(encoding).count("rotation")
    assert calls == evolution.queries
    assert evolution.count > 3


@pytest.mark.parametrize("time", [0.5, 12.7, 48.0, 1000.0])
def test_gqsp_takes_at_most_three_queries_beyond_the_series_order(time):
    segment = GqspSegment.within(users_encoding(6)[1], time, 1e-8)
    assert segment.queries <= jacobi_anger_order(time, 1e-8) + 3


def test_a_circuit_that_measures_is_no_block_encoding():
    with pytest.raises(InputError, match="unitary"):
        block_encoding(QuantumCircuit(2, 1), 1, 1.0)
