import math
from types import SimpleNamespace

import numpy as np
import pytest
from checking import assert_verified, generator, random_problem
from qiskit import QuantumCircuit

from vlasov_circuits.core.block import descendants
from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import tally
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.arcsine import RotateByArcsine
from vlasov_circuits.gates.style import Style
from vlasov_circuits.model.force import BoundForce, SineForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.oracles.entries import EntryOracle
from vlasov_circuits.oracles.hamiltonian import Hamiltonian
from vlasov_circuits.oracles.sparse import RotateByEntry, SparseEncoding
from vlasov_circuits.oracles.stencil import StencilEncoding
from vlasov_circuits.simulation.aer import statevector

SMALLEST = Grid(1, 4, 2, 1.7, 1.3)
PROBLEMS = {
    "smallest": random_problem(1, 4, 2),
    "8 x 8": random_problem(1, 8, 8),
    "ensemble": random_problem(1, 4, 4, members=3),
    "shared force": SimpleNamespace(grid=SMALLEST, force=SineForce(SMALLEST, -0.8, 2.9), member_bits=1),
    "zero force": random_problem(1, 4, 4, force=0),
    "weak force": random_problem(1, 4, 4, force=1e-4),
    "strong force": random_problem(1, 4, 4, force=1e4),
    "2D": random_problem(2, 4, 2),
}


def encode(problem, error, **style):
    return SparseEncoding.within(Hamiltonian(problem), error / 2, error / 2, Style(**style))


def dense_hamiltonian(problem):
    forces = list(problem.force.table(0))
    count = 2**problem.member_bits
    forces = forces * count if len(forces) == 1 else forces + [0 * forces[0]] * (count - len(forces))
    blocks = [generator(problem.grid, force).toarray() for force in forces]
    return 1j * sum(np.kron(np.diag(row), block) for row, block in zip(np.eye(count), blocks, strict=True))


def random_vector(size, seed=0):
    vector = np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def run(encoding, vector):
    assert encoding.num_qubits == encoding.interface
    initial = np.pad(vector, (0, 2**encoding.interface - len(vector)))
    return statevector(to_circuit(encoding, "aer"), initial=initial)


def production(points=1024):
    grid = Grid(3, points, 64, 1.0, 1.0)
    return SimpleNamespace(grid=grid, force=BoundForce(grid, 1.0), member_bits=0)


@pytest.mark.parametrize("error", [1e-3, 1e-12])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_block_is_h_over_alpha(name, error):
    problem = PROBLEMS[name]
    matrix = dense_hamiltonian(problem)
    alpha = 4 * problem.grid.dimensions * np.abs(matrix).max()
    encoding, vector = encode(problem, error * alpha), random_vector(len(matrix))
    assert encoding.alpha == pytest.approx(alpha, rel=1e-14)
    assert error / 8 < encoding.error <= error
    assert encoding.ancillas == math.log2(problem.grid.cells) + 2
    assert np.linalg.norm(run(encoding, vector)[: len(vector)] - matrix @ vector / alpha) <= encoding.error
    np.testing.assert_allclose(encoding.apply(vector), matrix @ vector / alpha, atol=1e-14)


def test_the_block_in_three_dimensions():
    problem = random_problem(3, 4, 2)
    encoding, matrix, vector = encode(problem, 1e-8), dense_hamiltonian(problem), random_vector(512)
    assert encoding.alpha == pytest.approx(12 * np.abs(matrix).max())
    assert np.linalg.norm(encoding.alpha * run(encoding, vector)[:512] - matrix @ vector) <= 1e-8
    anywhere = random_vector(2**encoding.interface)
    assert np.linalg.norm(run(encoding, run(encoding, anywhere)) - anywhere) < 1e-12


@pytest.mark.parametrize("force", [0, 0.01, 0.4, 1, 5, 300])
@pytest.mark.parametrize(("bits", "precision"), [(2, 14), (3, 14), (5, 14), (7, 5), (11, 8)])
def test_the_error_bounds_the_operator_norm(force, bits, precision):
    problem = random_problem(1, 4, 4, force=force, seed=bits)
    encoding = SparseEncoding(Hamiltonian(problem), bits, precision)
    # Spectator qubits, entangled with the system, give every column in one run.
    circuit = to_circuit(encoding, "aer")
    whole = QuantumCircuit(circuit.num_qubits + 4).compose(circuit)
    columns = np.eye(16, 2**encoding.interface).ravel() / 4
    block = 4 * statevector(whole, initial=columns).reshape(16, -1)[:, :16].T
    assert np.linalg.norm(block - dense_hamiltonian(problem) / encoding.alpha, 2) <= encoding.error


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_self_inverse_and_can_be_controlled_on_the_whole_space(name):
    encoding = encode(PROBLEMS[name], 0.1)
    off, on = random_vector(2 ** (encoding.interface + 1)).reshape(2, -1)
    norm = np.linalg.norm(on)
    once = run(encoding, on / norm)
    np.testing.assert_allclose(run(encoding, once), on / norm, atol=1e-13)
    controlled = run(encoding.with_control(), np.concatenate([off, on]))
    np.testing.assert_allclose(controlled, np.concatenate([off, once * norm]), atol=1e-13)


@pytest.mark.parametrize(
    ("name", "style", "controlled"),
    [
        ("smallest", Style(), False),
        ("smallest", Style("qrom", gradient=True), True),
        ("shared force", Style("qram"), True),
        ("zero force", Style(), False),
        ("ensemble", Style(), False),
    ],
)
def test_the_real_gates(name, style, controlled):
    hamiltonian = Hamiltonian(PROBLEMS[name])
    assert_verified(SparseEncoding(hamiltonian, 7, 9, style, controlled=controlled))


@pytest.mark.parametrize(("sizes", "controlled"), [((1, 4, 4), True), ((2, 4, 2), False)])
def test_rotation_by_an_entry(sizes, controlled):
    assert_verified(RotateByEntry(EntryOracle(Hamiltonian(random_problem(*sizes)), 6), 7, controlled))


@pytest.mark.parametrize(("scale", "precision"), [(1, 5), (37, 5), (64, 8), (255, 11), (40_001, 15)])
def test_the_arcsines_gates(scale, precision):
    assert_verified(RotateByArcsine(scale, precision))


@pytest.mark.parametrize("precision", [8, 9, 13, 24, 47])
@pytest.mark.parametrize("scale", [1, 2, 3, 1024, 2047, 2500])
def test_the_arcsine_meets_its_bound(scale, precision):
    block = RotateByArcsine(scale, precision)
    magnitudes = np.unique(np.linspace(0, scale, 200).astype(int))
    sines = np.sin([block.angle(magnitude) for magnitude in magnitudes.tolist()])
    assert sines[0] == 0
    assert np.abs(sines - magnitudes / scale).max() <= block.sine_error < 25 / 2**precision


def test_its_oracles_are_the_blocks_that_it_uses():
    encoding = encode(PROBLEMS["2D"], 1e-3)
    oracles = [encoding.row_oracle, encoding.column_oracle, encoding.force_oracle, encoding.entry_oracle]
    assert [oracle.symbol for oracle in oracles] == ["O_row", "O_col", "O_F", "O_ent"]
    assert set(oracles) <= set(descendants(encoding)) & set(descendants(encoding.with_control()))
    assert encoding.word_bits["force"] == encoding.force_oracle.bits


def test_a_production_query_costs_about_what_the_stencils_does():
    sparse = encode(production(), 1e-5, gradient=True)
    stencil = StencilEncoding.within(sparse.hamiltonian, 5e-6, 5e-6, sparse.style)
    toffolis = tally(sparse).count("toffoli")
    assert 0.9 < toffolis / tally(stencil).count("toffoli") < 1.1
    assert tally(sparse).within("force oracle").count("toffoli") > 0.97 * toffolis
    # The control costs a swap of the 48-bit indices, and one AND.
    assert tally(sparse.with_control()).count("toffoli") == toffolis + 49
    assert sparse.num_qubits == 2 * 48 + 2


def test_any_size_and_precision_can_be_counted():
    encoding = encode(production(2**16), 1e-25)
    assert encoding.error * encoding.alpha <= 1e-25
    assert tally(encoding).count("toffoli") > math.sqrt(3 * 2**48)


@pytest.mark.parametrize("error", [0, -1, math.nan, 1e-300])
def test_an_impossible_error_is_refused(error):
    with pytest.raises(InputError, match=r"error must be|bits must be"):
        encode(PROBLEMS["smallest"], error)


def test_too_coarse_an_angle_is_refused():
    with pytest.raises(InputError, match="precision from 12"):
        SparseEncoding(Hamiltonian(PROBLEMS["smallest"]), 20, 6)
