"""From a block tree to a flat Qiskit circuit at one of the three levels."""

from collections.abc import Callable
from typing import get_args

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from vlasov_circuits.arguments import instance, positive_number
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.emit import Level, emit
from vlasov_circuits.core.encoding import BlockEncoding
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.synthesis import typical_t_count
from vlasov_circuits.core.tally import qubits, simulated, tally
from vlasov_circuits.errors import InputError

DEFAULT_PRECISION = 1e-10
MAX_OPERATIONS = 10_000_000
# Qiskit holds a whole circuit for each one, at about 20 kB by the time that it is written.
MAX_CONDITIONALS = 300_000
MAX_TABLE_ENTRIES = 100_000_000

# Qiskit writes about one and a half Cliffords beside each T gate.
_OPERATIONS_PER_T = 2.5
_FINEST = 1e-30


def check_size(block: Block, level: Level, precision: float = DEFAULT_PRECISION) -> None:
    """Refuse a circuit that is too large to build, before building any of it."""
    instance("block", block, Block)
    if not positive_number("precision", precision, below=1) >= _FINEST:
        raise InputError(f"precision must be at least {_FINEST:g}, not {precision}")
    if level not in get_args(Level):
        raise InputError(f"level must be one of {', '.join(get_args(Level))}, not {level!r}")
    if level == "aer":
        width, conditionals, (_, operations, entries) = block.num_qubits, 0, simulated(block)
    else:
        whole = Standalone(block)
        counted = tally(whole)
        width, operations, conditionals = qubits(whole), counted.operations, counted.conditionals
        entries = simulated(block).entries if counted.count("qram") else 0
        if level == "clifford-t":
            operations += round(_OPERATIONS_PER_T * typical_t_count(counted, precision))
    for size, limit, unit in (
        (operations, MAX_OPERATIONS, "operations"),
        (conditionals, MAX_CONDITIONALS, "conditionals"),
        (entries, MAX_TABLE_ENTRIES, "table entries"),
    ):
        if size > limit:
            raise InputError(
                f"{block.name} at level {level} is too large to build: about {size:.3g} {unit} on {width:,} "
                f"qubits, and the limit is {limit:,}. `estimate` counts it without building it"
            )


def to_circuit(
    block: Block,
    level: Level = "toffoli",
    precision: float = DEFAULT_PRECISION,
    *,
    width: int = 0,
    replace: Callable[[Block], bool] | None = None,
) -> QuantumCircuit:
    """A block as a circuit of Qiskit's own gates.

    The block's registers come first. `work` and `gradient` follow where needed; they start and end in 0.

    Args:
        level: `toffoli` is the real circuit, with measured uncomputation. `clifford-t` is that circuit in
            Clifford+T. `aer` is an equal operator in Aer's native gates, with no measurements.
        precision: each rotation's error in operator norm, at level `clifford-t`.
        width: the least number of qubits at the real levels, made up with idle work qubits.
        replace: the blocks to leave in their level-`aer` form at the other levels.
    """
    check_size(block, level, precision)
    if level == "aer":
        whole, extra, bits = block, {"work": simulated(block).work}, 0
    else:
        whole = block if replace else Standalone(block)
        counted = tally(whole)
        work = max(counted.work, width - block.interface - counted.gradient)
        extra, bits = {"work": work, "gradient": counted.gradient}, counted.bits
    widths = dict(block.registers)
    for name, size in extra.items():
        widths[f"shared_{name}" if name in widths else name] = size
    circuit = QuantumCircuit(
        *(QuantumRegister(size, name) for name, size in widths.items() if size), name=block.name
    )
    if bits:
        circuit.add_register(ClassicalRegister(bits, "outcome"))
    if isinstance(block, BlockEncoding):
        circuit.metadata["alpha"] = block.alpha
    return emit(whole, circuit, level, precision, replace)
