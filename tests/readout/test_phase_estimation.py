import math
from dataclasses import replace

import numpy as np
import pytest
from checking import random_problem
from qiskit_aer.primitives import SamplerV2

from vlasov_circuits import InputError, Options, compile_problem, estimate, run, to_circuit
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.tally import tally
from vlasov_circuits.estimation.window import READOUT_ERROR, READOUT_PRECISION, Window
from vlasov_circuits.model.scheme import Central, Spectral
from vlasov_circuits.model.target import Accuracy, Band, Mode
from vlasov_circuits.readout.phase_estimation import PhaseEstimation, PrepareWindow, ReadPhase
from vlasov_circuits.simulation.aer import simulator, statevector
from vlasov_circuits.simulation.sampling import AerPowers

PHASE = Options(estimator="phase")


def tiny(scheme=None, relative=0.5, **changes):
    changes = {"targets": (Mode((1,), 0.03),), "accuracy": Accuracy(None, relative, 0.9)} | changes
    return random_problem(1, 4, 2, scheme=scheme or Spectral(), **changes)


@pytest.mark.parametrize(
    ("scheme", "target", "window"),
    [
        (Spectral(), Mode((1,)), Window(2)),
        (Spectral(), Mode((-1,)), Window(16)),
        (Spectral(), None, Window(5, 2, 2.4)),
        (Central(), Band(3.0, 4.0), Window(14, 0, 2.4)),
    ],
)
def test_outcomes_on_aer_follow_the_window_spectrum_at_both_eigenphases(scheme, target, window):
    compilation = compile_problem(tiny(scheme), PHASE)
    grover, prepared = compilation.grover(target), statevector(compilation.circuit("preparation", "aer"))
    angle, size = math.asin(math.sqrt(grover.marked_probability(prepared))), 2**window.bits
    phases = 2 * math.pi * (np.arange(size) + 0.7) / size
    waves = [np.exp(1j * np.outer(phases - side * angle, range(window.length))) for side in (2, -2)]
    expected = sum(np.abs(wave @ window.amplitudes) ** 2 for wave in waves) / 2 / size

    powers = AerPowers(grover, prepared, simulator(), np.random.default_rng(0))
    estimation = PhaseEstimation(grover, window, 0.7)
    assert powers.whole_outcomes(estimation) == pytest.approx(expected, abs=1e-5)
    assert powers.branch_outcomes(estimation) == pytest.approx(expected, abs=1e-9)
    assert abs(window.reading(int(expected.argmax()), 0.7) - angle) < 2 / window.length


def test_the_total_is_that_of_the_written_circuits():
    result = estimate(tiny(targets=(Mode((1,), 0.5),)), PHASE)
    circuits = [to_circuit(block) for block in result.compilation.phase_estimations()]
    assert sum(circuit.count_ops()["ccx"] for circuit in circuits) == result.total.toffoli
    assert max(circuit.num_qubits for circuit in circuits) == result.logical_qubits
    lookups = result.total_breakdown["force lookups"], result.breakdown["force lookups"]
    assert lookups[0].toffoli + lookups[0].measurements == pytest.approx(
        result.preparations * (lookups[1].toffoli + lookups[1].measurements)
    )
    assert result.compilation.part("phase-estimation") in result.compilation.phase_estimations()


def test_the_export_holds_the_longest_run_in_clifford_and_t():
    compilation = compile_problem(
        tiny(relative=0.9, targets=(Mode((1,), 0.9),)), Options(rotations="gradient")
    )
    window = compilation.part("phase-estimation").window
    circuit = compilation.circuit("phase-estimation", "clifford-t")
    assert [register.name for register in circuit.qregs[:3]] == ["x", "u", "phase"]
    assert circuit.metadata == {"window_length": window.length, "offset": 0.382}
    assert not {"rz", "p", "ccx"} & set(circuit.count_ops())


def test_the_longest_window_and_its_readout_stay_within_their_error():
    window = Window(2**21, 40)
    rotations = sum(tally(block).count("rotation") for block in (PrepareWindow(window), ReadPhase(61, 0.382)))
    assert PrepareWindow(window).error + (rotations + 2 * 62) * READOUT_PRECISION <= READOUT_ERROR
    compilation = compile_problem(tiny(), PHASE)
    assert compilation.rotation_precision <= READOUT_PRECISION
    rotations = tally(Standalone(compilation.preparation)).count("rotation")
    assert compilation.circuit_error.synthesis == rotations * compilation.rotation_precision


def test_rotations_that_would_need_more_digits_than_a_double_are_refused():
    with pytest.raises(InputError, match="too fine for double precision"):
        compile_problem(tiny(relative=1e-12), PHASE)


def test_a_limit_on_qubits_counts_the_phase_register():
    with pytest.raises(InputError, match=r"minimum .* is (\d+)") as refusal:
        compile_problem(tiny(), replace(PHASE, max_qubits=5))
    least = int(str(refusal.value).split()[-1])
    assert compile_problem(tiny(), replace(PHASE, max_qubits=least)).logical_qubits <= least


@pytest.mark.filterwarnings("ignore::vlasov_circuits.PhysicsWarning")
@pytest.mark.parametrize("arguments", [{}, {"sampling": "circuit"}, {"sampler": SamplerV2(seed=1)}])
def test_every_kind_of_sampling(arguments):
    result = run(tiny(relative=0.8), PHASE, seed=2, continuum=False, **arguments)
    assert result.spectrum[0].status == "met"
    assert result.interval[0] <= result.reference_value <= result.interval[1]


@pytest.mark.parametrize(("expected", "passes"), [(1e-9, 1), (1.0, 2)])
def test_a_wrong_guess_costs_a_compilation_at_most(expected, passes):
    initial = tiny().initial
    smooth = replace(initial, table=1 + 1e-3 * initial.table)
    result = run(tiny(Central(), 0.01, initial=smooth, targets=(Mode((1,), expected),)), PHASE, seed=1)
    assert (result.passes > 1) == (passes > 1)
    assert result.estimate == pytest.approx(result.reference_value, rel=0.01)
