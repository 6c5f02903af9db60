"""Arguments are checked and copied when a block is made."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Clifford, Operator

from vlasov_circuits import InputError, Options, block_encoding, evolve, export, to_circuit, verify
from vlasov_circuits.blocks import (
    Add,
    FourierTransform,
    Increment,
    OneHotLookup,
    Reflection,
    RowOracle,
    SelectSwapLookup,
    Style,
    Table,
)

NAN = float("nan")


def one_qubit(*gates):
    circuit = QuantumCircuit(1)
    for gate in gates:
        circuit.append(gate, [0]) if not isinstance(gate, str) else getattr(circuit, gate)(0)
    return circuit


def flip():
    return block_encoding(one_qubit("x"), 1, 1.0)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        *((lambda w=w: Table(2, 2, w), "2 words") for w in ([0.9, 2], [NAN, 1], "12", [1j, 0], [1], [4, 0])),
        (lambda: Table(2, 2, np.array([np.inf, 1])), "2 words"),
        (lambda: Table(2.5, 2), "size must be a whole"),
        *((lambda p=p: Reflection(p), "only 0s and 1s") for p in ("02", (2,), 3, ["0"], None)),
        (lambda: Reflection(""), "at least one bit"),
        (lambda: Increment(0), "width must be a whole number of at least 1"),
        (lambda: FourierTransform(-1), "width must be a whole number of at least 1"),
        (lambda: Add(2, 2.5), "width must be a whole"),
        (lambda: RowOracle("demo"), "type Grid"),
        (lambda: OneHotLookup([1, 2], False, 1, True), "type Table"),
        (lambda: OneHotLookup(Table(4, 2), "no", 1, True), "True or False"),
        (lambda: SelectSwapLookup(Table(4, 2), False, 3, 0), "at most the 2 address bits"),
        (lambda: Style("ram"), "memory must be"),
        (lambda: Style().lookup([1, 2]), "type Table"),
        *((lambda p=p: to_circuit(Add(1, 1), "clifford-t", p), "precision") for p in (NAN, 0, -1, 2, "1")),
        (lambda: to_circuit("demo"), "type Block"),
        *((lambda t=t: evolve(flip(), 1, t), "tolerance must be positive") for t in (NAN, 0, -1, None)),
        (lambda: evolve(flip(), "1", 1e-3), "duration"),
        (lambda: evolve(one_qubit("x"), 1, 1e-3), "type BlockEncoding"),
        (lambda: block_encoding(np.eye(2), 1, 1), "type QuantumCircuit"),
        (lambda: block_encoding(one_qubit("x"), 0.5, 1), "system_qubits"),
        (lambda: block_encoding(one_qubit("x", "z"), 1, 1), "not Hermitian"),
        (lambda: block_encoding(one_qubit("reset"), 1, 1), "no reset"),
        (lambda: block_encoding(one_qubit(Gate("opaque", 1, [])), 1, 1), "defined"),
        (lambda: verify(one_qubit("x")), "QuantumCircuit"),
        (lambda: verify("demo", {"grid.position_points": 8}), "Options"),
        (lambda: verify(Add(1, 1), seed=-1), "seed"),
        (lambda: export(Add(1, 1), 3), "path"),
        (lambda: export(Add(1, 1), "add.qpy", Options()), "not to a block"),
    ],
)
def test_a_bad_argument_is_named(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


def test_changing_an_argument_later_changes_no_block():
    words, pattern, circuit = np.arange(4), [1, 0], one_qubit("x")
    lookup, reflection = Style().lookup(Table(4, 2, words)), Reflection(pattern)
    encoding = block_encoding(circuit, 1, 1)
    words[:], pattern[1] = 3, 1
    circuit.z(0)
    assert lookup.table.words.tolist() == [0, 1, 2, 3]
    assert np.diag(Operator(reflection).data).real.round().tolist() == [1, -1, 1, 1]
    np.testing.assert_allclose(Operator(encoding).data[:2, :2], [[0, 1], [1, 0]], atol=1e-12)


def test_a_pattern_may_be_a_string_in_qiskits_order():
    assert Reflection("011") == Reflection((1, 1, 0)) == Reflection(np.array([True, True, False]))


def test_wide_words_are_kept_exactly():
    assert Table(2, 70, [2**69 + 1, 2**63 + 1]).words.tolist() == [2**69 + 1, 2**63 + 1]


def test_an_encoding_may_hold_barriers_instructions_and_cliffords():
    circuit = one_qubit(one_qubit("h", "barrier", "z").to_instruction(), "barrier", Clifford(one_qubit("h")))
    block = Operator(evolve(block_encoding(circuit, 1, 1), 0.5, 1e-8)).data[0, :2]
    np.testing.assert_allclose(block, [np.cos(0.5), -1j * np.sin(0.5)], atol=1e-7)


def test_what_cannot_be_promised_is_a_warning():
    with pytest.warns(UserWarning, match="error reached is 5e-14"):
        evolve(flip(), 50, 1e-15)
    with pytest.warns(UserWarning, match="too wide to check"):
        block_encoding(QuantumCircuit(30), 1, 1)
