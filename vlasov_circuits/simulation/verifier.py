"""One verifier for every block: real gates against the statement, the inverse, and the level-`aer` form."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from qiskit import QuantumCircuit

from vlasov_circuits.core.block import Block, Inverse
from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import qubits, simulated, tally
from vlasov_circuits.gates.rotations import RotateByWord
from vlasov_circuits.gates.table import NoDataError
from vlasov_circuits.progress import Progress, silent
from vlasov_circuits.readout.grover import GroverOperator
from vlasov_circuits.simulation import probes
from vlasov_circuits.simulation.aer import statevector
from vlasov_circuits.simulation.branches import SPARSE_QUBITS, State, on_aer, on_sparse
from vlasov_circuits.simulation.probes import Probe

_ROUND_OFF = 1e-8
_DENSE_QUBITS = 20
_MEASURING_AER_QUBITS = 11
_MOST_OPERATIONS = 60_000
_MOST_UPDATES, _MOST_AER_UPDATES = 1e9, 1e10
_SAMPLES, _SAMPLED_QUBITS = 4, 5
# Each qubit of a phase gradient doubles the amplitudes, so a wide one is checked in its own block alone.
_SHARED_GRADIENT = 5

Status = Literal["gates", "aer form", "children only", "failed"]


@dataclass(frozen=True)
class Check:
    """What was checked of one block and its inverse.

    Attributes:
        status: `gates` if the real gates were simulated; `aer form` if only the level-`aer` form was, which
            is made of the children's checked replacements; `children only` if neither could be; or `failed`.
        detail: the inputs and the simulator, or what went wrong.
    """

    block: str
    status: Status
    detail: str


class _Mismatch(Exception):
    pass


def descendants(*roots: Block) -> list[Block]:
    """Every distinct block in the trees, each after its children. Inverses are checked with their blocks."""
    order: dict[Block, None] = {}
    seen: set[Hashable] = set()

    def visit(node: Block) -> None:
        if node in seen:
            return
        seen.add(node)
        # The counting view has the same children, without unrolling the tables around them.
        for child in node.children(counting=True):
            visit(child)
        if isinstance(node, Inverse):
            visit(node.block)
        else:
            order[node] = None

    for root in roots:
        visit(root)
    return list(order)


def verify_trees(roots: Sequence[Block], seed: int = 0, progress: Progress = silent) -> list[Check]:
    """Check trees, children first, so that the first failure names the faulty block. It ends the list."""
    blocks = descendants(*roots)
    checks: list[Check] = []
    for block in blocks:
        progress(f"Verifying {block.name}", len(checks), len(blocks))
        checks.append(check_block(block, seed=seed))
        if checks[-1].status == "failed":
            break
    return checks


def check_block(block: Block, *, seed: int = 0, exhaustive_bits: int = 12) -> Check:
    """Check one block: on every basis input if it has at most `exhaustive_bits`, and else on samples."""
    try:
        status, detail = _check(block, np.random.default_rng(seed), exhaustive_bits)
        if isinstance(block, GroverOperator) and _fits_aer(block, _DENSE_QUBITS + 2):
            _check_rotation(block)
            if status == "children only":
                status, detail = "aer form", "one step from the prepared state, on Aer"
    except _Mismatch as mismatch:
        status, detail = "failed", str(mismatch)
    except NoDataError:
        status, detail = "children only", "its tables have no data"
    return Check(repr(block), status, detail)


def _check(block: Block, rng: np.random.Generator, exhaustive_bits: int) -> tuple[Status, str]:
    classical, stated = probes.acts_on_integers(block), probes.has_statement(block)
    free = probes.wires_outside(block, block.fresh + block.projected)
    exhaustive = not classical or len(free) <= exhaustive_bits
    superposed = len(free) if exhaustive else min(_SAMPLED_QUBITS, len(free))

    counted = tally(block)
    lean = counted.gradient > _SHARED_GRADIENT and not isinstance(block, RotateByWord)
    gradient = 0 if lean else counted.gradient
    if gradient and superposed + gradient > 16:
        exhaustive, superposed = False, 1
    amplitude_bits = (superposed if classical else block.interface) + gradient
    pair = (block, block.inverse())
    width = max(map(qubits, pair))
    real = (
        amplitude_bits <= _DENSE_QUBITS
        and width <= SPARSE_QUBITS
        and counted.operations <= min(_MOST_OPERATIONS, _MOST_UPDATES / 2**amplitude_bits)
        and (
            not counted.count("qram") or simulated(block).gates + simulated(block).entries <= _MOST_OPERATIONS
        )
    )
    native = _fits_aer(block, _DENSE_QUBITS + 2 * (not classical))
    if not real and not (native and stated):
        return "children only", "too large to simulate"

    inputs = [probes.random_probe(block, free, superposed, rng) for _ in range(1 if exhaustive else _SAMPLES)]
    trials = [(probe, stated) for probe in inputs]
    if real and native and block.projected and block.has_replacement:
        # A replacement must be equal everywhere, also outside the block that the statement describes.
        everything = probes.wires_outside(block, block.fresh)
        trials.append((probes.random_probe(block, everything, len(everything), rng), False))

    replace = (lambda node: isinstance(getattr(node, "block", node), RotateByWord)) if lean else None
    gates = [to_circuit(one, "toffoli", replace=replace) for one in pair] if real else []
    natives = [to_circuit(one, "aer") for one in pair] if native else []
    small = width <= _MEASURING_AER_QUBITS and not counted.count("qram")
    for probe, compare in trials:
        expected = probes.stated_result(block, probe.state) if compare else None
        start, seed = probe.circuit(block.interface), int(rng.integers(2**31))
        results = [
            _judge(block, probe, expected, after, restored, "its gates")
            for _, after, restored in (_real_branches([start, *gates], small, seed) if real else ())
        ]
        if native:
            _, after, restored = next(on_aer([start, *natives], 1, seed))
            _judge(block, probe, expected, after, restored, "the gates of its level-aer form")
            for result in results:
                _require(probes.distance(result, after), 0, "its level-aer form differs from its gates")
    covered = "every basis input" if exhaustive else f"{_SAMPLES * 2**superposed} sampled inputs"
    simulator = "Aer" if small or not real else "qblaze"
    return "gates" if real else "aer form", f"{covered}, on {simulator}"


def _fits_aer(block: Block, most_qubits: int) -> bool:
    return block.num_qubits <= most_qubits and simulated(block).gates << block.num_qubits <= _MOST_AER_UPDATES


def _check_rotation(grover: GroverOperator) -> None:
    """A Grover operator's statement is about one plane alone: there it turns θ into 3θ."""
    prepared = statevector(to_circuit(grover.preparation, "aer"))
    weight, marked = grover.marked_probability(prepared), grover.marked_states()
    expected = prepared * (1 - 4 * weight)
    expected[marked] += 2 * prepared[marked]
    stepped = statevector(to_circuit(grover, "aer"), initial=prepared)
    _require(float(np.linalg.norm(stepped - expected)), 0, "it does not turn the prepared state from θ to 3θ")


def _real_branches(stages: list[QuantumCircuit], small: bool, seed: int) -> Iterator[list[State]]:
    measures = any(stage.num_clbits for stage in stages)
    if small:
        yield from on_aer(stages, 16 if measures else 1, seed)
    else:
        yield on_sparse(stages, seed)
        if measures:
            yield on_sparse(stages, None)


def _judge(
    block: Block, probe: Probe, expected: State | None, after: State, restored: State, subject: str
) -> State:
    for state, doer in ((after, subject), (restored, "the gates of its inverse")):
        dirt = {index: amplitude for index, amplitude in state.items() if index >> block.interface}
        _require(probes.distance(dirt, {}), 0, f"{doer} leave a work qubit dirty")
        if state is after and expected is not None:
            miss = probes.distance(probes.project(block, after), expected)
            _require(miss, block.error, f"{subject} do not do what it states")
    _require(probes.distance(restored, probe.state), 0, f"its inverse does not undo {subject}")
    return after


def _require(distance: float, allowed: float, fault: str) -> None:
    if not distance <= allowed + _ROUND_OFF:
        raise _Mismatch(f"{fault} (off by {distance:.3g}, where {allowed + _ROUND_OFF:.3g} is allowed)")
