"""Counting by walking decompositions, memoised by shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vlasov_circuits.core.builder import Composite, Group, Step
from vlasov_circuits.errors import CheckError

Path = tuple[str, ...]
"""The sections that enclose a gate, outermost first."""

Item = str | float | None
"""What is counted: a kind of gate, a rotation by this angle, or (None) one by a data-dependent angle."""

_KINDS = {
    "and": "toffoli",
    "unand": "toffoli",
    "ccx": "toffoli",
    "cswap": "toffoli",
    "measure": "measurement",
    "t": "t",
    "tdg": "t",
}
# Logical blocks of active volume (Litinski and Nickerson, arXiv:2211.15465), with their magic states.
_VOLUMES = {"and": 44, "unand": 47, "ccx": 47, "cswap": 55, "cx": 4, "cz": 4, "h": 3, "s": 5, "sdg": 5}
ROTATIONS = ("rz", "ry", "p")
_WIDTHS = ("work", "gradient", "bits")
_MOST_REMEMBERED = 200_000


@dataclass
class Tally:
    """What one block's real gates use.

    Attributes:
        items: how many of each item, by section.
        work: the peak number of work qubits, beyond the registers and the phase gradient.
        gradient: the width of the phase-gradient register.
        bits: the peak number of classical bits.
        conditionals: the number of branches on a measured bit.
        picks: whether data chooses any wires, so that the Cliffords are only a mean.
        volume: the active volume of its Toffolis and Cliffords.
    """

    items: Counter[tuple[Path, Item]] = field(default_factory=Counter)
    work: int = 0
    gradient: int = 0
    bits: int = 0
    conditionals: int = 0
    picks: bool = False
    volume: int = 0

    def count(self, kind: str) -> int:
        """The total of "toffoli", "clifford", "t", "measurement", "qram" or "rotation"."""
        if kind == "rotation":
            return sum(self.rotations().values())
        return sum(number for (_, item), number in self.items.items() if item == kind)

    def rotations(self) -> Counter[float | None]:
        """The number of rotations by each angle."""
        result: Counter[float | None] = Counter()
        for (_, item), number in self.items.items():
            if not isinstance(item, str):
                result[item] += number
        return result

    def within(self, section: str) -> Tally:
        """The gates inside any section of this name."""
        return Tally(Counter({key: number for key, number in self.items.items() if section in key[0]}))

    @property
    def operations(self) -> int:
        return sum(self.items.values())


_tallies: dict[Hashable, Tally] = {}
_simulated: dict[Hashable, Simulated] = {}


def tally(block: Composite) -> Tally:
    """Count a block's real gates. No table is read and no angle computed. Do not modify the result."""
    result = _tallies.get(block.shape)
    if result is None:
        result = Tally()
        _walk(block.steps(counting=True), 1, block.interface, result)
        if len(_tallies) >= _MOST_REMEMBERED:
            _tallies.clear()
        _tallies[block.shape] = result
    return result


def written_steps(block: Composite, cliffords: bool = False) -> list[Step | Group]:
    """A block's real steps, which must cost what `tally` counted without visiting them all.

    Args:
        cliffords: compare those too. Their count is only a mean in a block that picks wires by data.
    """
    steps, counted, written = block.steps(), tally(block), Tally()
    _walk(steps, 1, block.interface, written)
    kinds = ("toffoli", "t", "rotation", "measurement", "qram", *(["clifford"] if cliffords else []))
    pairs = {f"{kind} count": (counted.count(kind), written.count(kind)) for kind in kinds}
    pairs |= {f"{name} width": (getattr(counted, name), getattr(written, name)) for name in _WIDTHS}
    for name, (expected, found) in pairs.items():
        if expected != found:
            raise CheckError(
                f"the {name} of {block.name} is {expected:,} as counted and {found:,} as written. "
                "The rounds of `b.series` must cost the same; use `range` for those that do not"
            )
    return steps


def is_toffoli(name: str) -> bool:
    """Whether a gate of this name counts as a Toffoli."""
    return _KINDS.get(name) == "toffoli"


def qubits(block: Composite) -> int:
    """The peak number of qubits of a block's real gates."""
    counted = tally(block)
    return block.interface + counted.work + counted.gradient


def _walk(steps: Sequence[Step | Group], times: int, interface: int, total: Tally) -> None:
    items = total.items
    for step in steps:
        if isinstance(step, Group):
            _walk(step.steps, times * step.times, interface, total)
            total.conditionals += 0 if step.condition is None else times
            continue
        operation = step.operation
        total.picks |= step.picked
        number = times * (step.width or 1)
        work, bits = step.free_wire - interface, step.free_bit
        if isinstance(operation, Composite):
            child = tally(operation)
            prefix = (step.section,) if step.section else ()
            for (path, item), count in child.items.items():
                items[prefix + path, item] += number * count
            work, bits = work + child.work, bits + child.bits
            total.gradient = max(total.gradient, child.gradient)
            total.picks |= child.picks
            total.volume += number * child.volume
            total.conditionals += number * child.conditionals
        elif not isinstance(operation, str):
            items[(), _KINDS.get(operation.name, operation.name)] += number
        elif operation in ROTATIONS:
            items[(), None if step.angle is None else abs(step.angle)] += number
        elif operation != "global_phase":
            items[(), _KINDS.get(operation, "clifford")] += number
            total.volume += times * _volume(operation, step)
        for part in step.wires:
            if part and part[0] < 0:
                total.gradient = max(total.gradient, -min(part))
        total.work, total.bits = max(total.work, work), max(total.bits, bits)


def _volume(name: str, step: Step) -> int:
    width = step.width or 1
    if name in ("cx", "cz") and width > 1 and min(map(len, step.wires)) == 1:
        # One qubit with many others is a single measurement of a parity.
        return (3 * width + 1) // 2 + 3
    return width * _VOLUMES.get(name, 0)


class Simulated(NamedTuple):
    """The size of a block's level-`aer` form: its work qubits, gates, and its diagonal gates' entries."""

    work: int
    gates: int
    entries: int


def simulated(block: Composite) -> Simulated:
    """Measure a block's level-`aer` form without building it."""
    if block.shape not in _simulated:
        _simulated[block.shape] = _walk_replaced(block.steps(counting=True, replaced=True), block.interface)
    return _simulated[block.shape]


def _walk_replaced(steps: Sequence[Step | Group], interface: int) -> Simulated:
    work = gates = entries = 0
    for step in steps:
        if isinstance(step, Group):
            inner, held, times = _walk_replaced(step.steps, interface), 0, step.times
        else:
            held, times = step.free_wire - interface, step.width or 1
            if isinstance(step.operation, Composite):
                inner = simulated(step.operation)
            else:
                inner = Simulated(0, 1, 2 ** sum(map(len, step.wires)) if step.operation == "diagonal" else 0)
        work = max(work, held + inner.work)
        gates, entries = gates + times * inner.gates, entries + times * inner.entries
    return Simulated(work, gates, entries)
