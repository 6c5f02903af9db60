"""A program written against the manual of release 0.1.0."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from scipy.linalg import expm

import vlasov_circuits as vc
from vlasov_circuits import blocks

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.PhysicsWarning")

PROBLEMS = Path(__file__).parent / "stored/problems"
SINE = PROBLEMS / "sine.toml"
PARTS = ["preparation", "initial-state", "evolution", "block-encoding", "readout", "marker", "grover"]
PARTS += ["row-oracle", "column-oracle", "force-oracle", "entry-oracle"]

# The positional arguments in order, and then those that are only named.
ARGUMENTS = {
    "load_problem": "source overrides *",
    "Options": "* encoding method memory max_qubits rotations initial_state",
    "run": "problem options * sampling seed aer_options sampler pass_manager progress",
    "estimate": "problem options * physical",
    "compile_problem": "problem options *",
    "verify": "subject options * seed progress",
    "export": "problem path options * part level",
    "draw": "subject path options * part depth",
    "prepare": "problem directory *",
    "sweep": "problem_source vary directory options * command overrides workers scheduler seed progress",
    "to_circuit": "block level precision *",
    "block_encoding": "circuit system_qubits alpha *",
    "evolve": "encoding duration tolerance method *",
}


@pytest.fixture(scope="module")
def compiled():
    return vc.compile_problem(SINE, vc.Options(rotations="synthesis"))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments_keep_their_names_and_places(name):
    positional, named = (part.split() for part in ARGUMENTS[name].split("*"))
    signature = inspect.signature(getattr(vc, name))
    assert (
        list(signature.bind(*positional, **dict.fromkeys(named)).arguments)[: len(positional)] == positional
    )
    signature.bind(**dict.fromkeys(positional + named))


def test_errors_options_and_examples():
    assert issubclass(vc.InputError, ValueError) and issubclass(vc.CheckError, RuntimeError)
    with pytest.warns(vc.PhysicsWarning):
        vc.estimate(vc.load_problem(SINE, {"initial.sigma": 2.0}))
    with pytest.raises(vc.InputError):
        vc.load_problem(SINE, {"time.duration": None})
    assert vc.Options() == vc.Options(
        encoding="stencil",
        method="gqsp",
        memory="qroam",
        max_qubits=None,
        rotations="auto",
        initial_state="auto",
    )
    assert [vc.load_problem(name).grid.dimensions for name in ("demo", "production")] == [1, 3]
    gaussian = {"grid.dimensions": 2, "force.seed": [1, 2], "force.amplitude": None, "target.mode": [1, 0]}
    field = vc.load_problem(PROBLEMS / "linear.toml", gaussian)
    assert vc.compile_problem(field).part("initial-state").registers["member"] == 1
    bundled = vc.load_problem(PROBLEMS / "density.toml", ["force.paths=example:density_cube.npy"])
    assert bundled.grid.box_size == 50


def test_a_run_and_its_attributes(tmp_path):
    result = vc.run(SINE, vc.Options(method="qsvt"), seed=1, aer_options={"max_parallel_threads": 1})
    record = result.as_dict()
    for name in ["estimate", "circuit_value", "reference_value", "qubits", "queries", "grover_calls"]:
        assert getattr(result, name) == record[name]
    for name in ["preparations", "passes", "sampling", "seed", "aer_options", "norm_constant"]:
        assert getattr(result, name) == record[name]
    assert list(result.interval) == record["interval"] and list(result.warnings) == record["warnings"]
    assert set(result.notes) <= set(record["notes"])
    for name in ["estimate", "circuit_value", "reference_value", "wavenumber", "status"]:
        assert getattr(result.spectrum[0], name) == record["spectrum"][0][name]
    assert result.distribution.shape == (1, 4, 4) and len(result.figures()) >= 4
    result.save(tmp_path)
    assert (tmp_path / "result.json").exists()


def test_any_sampler():
    problem = vc.load_problem(SINE, {"accuracy.absolute": 0.1})
    manager = generate_preset_pass_manager(0, AerSimulator())
    result = vc.run(problem, sampler=SamplerV2(seed=1), pass_manager=manager, seed=1)
    assert result.sampling == "sampler" and result.interval[0] <= result.reference_value <= result.interval[1]


def test_a_cost_report(tmp_path):
    cost = vc.estimate(SINE, vc.Options(memory="qrom"))
    record = cost.as_dict()
    for name in ("logical_qubits", "queries", "preparations", "preparations_bound", "error_budget"):
        assert getattr(cost, name) == record[name]
    for name in [
        "toffoli",
        "rotations",
        "t_count",
        "measurements",
        "clifford",
        "lookup_clifford",
        "qram_calls",
    ]:
        for whole, rows in ((cost.preparation, cost.breakdown), (cost.total, cost.total_breakdown)):
            assert getattr(whole, name) == sum(getattr(row, name) for row in rows.values())
    assert cost.breakdown["force lookups"].clifford > 0 and "<table" in cost._repr_html_()
    cost.save(tmp_path)
    assert (tmp_path / "estimate.html").exists()


def test_a_compilation(compiled):
    assert isinstance(compiled, vc.Compilation) and "<svg" in compiled._repr_svg_()
    assert all(isinstance(compiled.part(name), blocks.Block) for name in PARTS)
    for name, kind in zip(
        ["block-encoding", "evolution", "preparation", "grover"],
        [blocks.StencilEncoding, blocks.Evolution, blocks.Preparation, blocks.GroverOperator],
        strict=True,
    ):
        assert isinstance(compiled.part(name), kind)
    assert compiled.circuit("grover", level="toffoli").num_qubits == compiled.logical_qubits
    assert compiled.queries > compiled.alpha[0] > 0
    budget = compiled.error_budget
    lines = ("series", "angle_bits", "rotation_synthesis", "initial_state", "qft", "estimation")
    assert sum(getattr(budget, line) for line in lines) == pytest.approx(budget.total)
    circuit = compiled.circuit("preparation", "aer")
    circuit.save_statevector()
    outcomes = AerSimulator().run(circuit).result().get_statevector().probabilities_dict()
    marked = sum(chance for outcome, chance in outcomes.items() if compiled.is_marked(outcome))
    result = vc.run(SINE, seed=1)
    assert marked == pytest.approx(result.norm_constant * result.reference_value, abs=1e-3)


def test_export(compiled, tmp_path):
    path = tmp_path / "query.qpy"
    circuit = vc.export(SINE, path, vc.Options(memory="qram"), part="block-encoding", level="toffoli")
    with path.open("rb") as stream:
        (loaded,) = qpy.load(stream)
    assert loaded.count_ops() == circuit.count_ops() and "qram" in loaded.count_ops()
    assert loaded.metadata["alpha"] == pytest.approx(compiled.alpha[0])
    assert [register.name for register in loaded.qregs[:2]] == ["x", "u"]


def test_diagrams(compiled, tmp_path):
    diagram = vc.draw(compiled, part="readout", depth=1)
    assert [box["symbol"] for box in diagram.as_dict()["items"]] == ["QFT", "H"]
    assert "QFT" in diagram.text(width=60) and r"\Qcircuit" in diagram.latex() and diagram.figure().axes
    for suffix, mark in {
        "svg": b"<svg",
        "png": b"PNG",
        "pdf": b"%PDF",
        "tex": b"qcircuit",
        "txt": b"QFT",
    }.items():
        diagram.save(tmp_path / f"readout.{suffix}")
        assert mark in (tmp_path / f"readout.{suffix}").read_bytes()
    assert vc.draw(SINE, tmp_path / "all.txt", vc.Options(), part="overview").as_dict()["items"]
    assert vc.draw(compiled.part("grover").children()[0], depth=0).as_dict()["items"]


def test_blocks_are_built_as_before():
    problem = vc.load_problem(SINE)
    hamiltonian, table = blocks.Hamiltonian(problem, 0), blocks.Table(8, 2, [1, 3, 0, 2, 2, 1, 0, 3])
    small = [blocks.And(), blocks.Add(2, 3), blocks.Increment(3), blocks.Shift(2), blocks.LessThan(2)]
    small += [blocks.Multiply(2, 2), blocks.Reflection((0, 1)), blocks.FourierTransform(2)]
    small += [blocks.OneHotLookup(table, False, 2, True), blocks.SelectSwapLookup(table, False, 1, 1)]
    small += [blocks.Style().lookup(table), blocks.ReadoutTransform(problem.grid)]
    large = [
        blocks.RowOracle(problem.grid),
        blocks.ColumnOracle(problem.grid),
        blocks.ForceOracle(hamiltonian, 4),
    ]
    large += [blocks.EntryOracle(hamiltonian, 4), blocks.SparseEncoding(hamiltonian, 5, 6)]
    for block in small + large:
        assert vc.to_circuit(block, "toffoli", 1e-6).num_qubits >= sum(block.registers.values()) > 0
    assert isinstance(large[-1], blocks.BlockEncoding) and "<svg" in small[1]._repr_svg_()
    circuit = QuantumCircuit(small[1].num_qubits)
    circuit.x([0, 1, 3])
    circuit.append(small[1], circuit.qubits)
    circuit = transpile(circuit, basis_gates=["u", "cx"], qubits_initially_zero=False)
    assert Statevector(circuit).probabilities()[3 + 4 * (2 + 3)] == pytest.approx(1)


@pytest.mark.parametrize("method", ["gqsp", "qsvt"])
def test_evolving_your_own_block_encoding(method):
    average = QuantumCircuit(2)
    average.h(1)
    average.cx(1, 0, ctrl_state=0)
    average.cz(1, 0)
    average.h(1)
    encoding = vc.block_encoding(average, system_qubits=1, alpha=2)
    evolution = vc.evolve(encoding, duration=0.3, tolerance=1e-4, method=method)
    assert np.allclose(Operator(evolution).data[:2, :2], expm(-0.3j * np.array([[1, 1], [1, -1]])), atol=1e-4)


class Majority(blocks.Block):
    @property
    def registers(self):
        return {"bits": 3, "target": 1}

    def build(self, b, bits, target):
        assert isinstance(b, blocks.Builder)
        with b.work(1) as product:
            with b.computing() as computed:
                b.cx(bits[0], bits[1:])
                b.add(blocks.And(), bits[1:], product)
                b.cx(bits[0], product)
            b.cx(product, target)
            b.uncompute(computed)

    def action(self, bits, target):
        return bits, target ^ (bits.bit_count() >= 2)


class Flips(blocks.Block):
    """Defines every optional member that the manual lists. It is right only if `times` is odd."""

    times: int
    fresh, projected, error, symbol = (), (), 0.0, "Flip"

    @property
    def registers(self):
        return {"bits": 2}

    def build(self, b, bits):
        with b.repeat(self.times):
            for index in b.series(2):
                b.x(bits[index])

    build_inverse = replacement = build

    def transform(self, vector):
        return vector[::-1]

    def sample(self, rng):
        return (int(rng.integers(4)),)


def test_new_blocks():
    verification = vc.verify(Majority())
    verification.require()
    assert verification.passed and verification.checks[-1].status == "gates"
    assert vc.to_circuit(Majority(), "toffoli").count_ops()["ccx"] == 1
    assert vc.verify(Flips(3)).passed and vc.draw(Flips(3), depth=0).as_dict()["items"][0]["symbol"] == "Flip"
    with pytest.raises(vc.CheckError):
        vc.verify(Flips(2)).require()
