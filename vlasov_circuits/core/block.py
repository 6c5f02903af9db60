"""The base class of every circuit in the package."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, ClassVar, dataclass_transform

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from vlasov_circuits import display
from vlasov_circuits.core.builder import Builder, Composite, Group, Step, leaves, undone
from vlasov_circuits.core.emit import emit
from vlasov_circuits.core.tally import simulated

Values = tuple[int, ...]
"""One unsigned integer per register."""

Image = Values | Mapping[Values, complex]
"""A basis state, or a superposition of them."""


@dataclass_transform(eq_default=False, field_specifiers=(dataclasses.field,))
class Block(Composite):
    """An immutable gate with named registers, a lazy decomposition and a statement of its action.

    A subclass lists its parameters as dataclass fields and defines `registers` and `build`. It
    states what it should do in `action` (on integers) or in `transform` (on a vector).

    As a Qiskit gate, a block is its level-`aer` form. That form has no work qubits if the block or its
    children define a `replacement`; otherwise they follow the registers, and start and end in 0.
    """

    fresh: ClassVar[tuple[str, ...]] = ()
    """Registers that must start in 0."""

    projected: ClassVar[tuple[str, ...]] = ()
    """Registers that start in 0, and whose part that ends in 0 is the one that the statement describes."""

    _parameters: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclasses.dataclass(eq=False, repr=False)(cls)
        cls._parameters = tuple(field.name for field in dataclasses.fields(cls))

    def __post_init__(self) -> None:
        Gate.__init__(self, type(self).__name__, 0, [])

    # What a subclass defines

    @property
    def registers(self) -> dict[str, int]:
        """Each register's width, in the order of the qubits. Widths may be zero."""
        raise NotImplementedError

    @property
    def symbol(self) -> str:
        """The block's name in diagrams."""
        return str(self.name)

    def build(self, b: Builder, *registers: Any, **_: Any) -> None:
        """Record the real gates, given each register's wires."""
        raise NotImplementedError

    def build_inverse(self, b: Builder, *registers: Any, **_: Any) -> None:
        """Record the inverse's real gates. By default, `build` backwards."""
        b.steps.extend(undone(self.steps(counting=b.counting)))

    def replacement(self, b: Builder, *registers: Any, **_: Any) -> None:
        """Record an equal operator that is quicker to simulate. By default, `build` itself."""
        self.build(b, *registers)

    def action(self, *values: Any, **_: Any) -> Image:
        """What a basis state becomes. Called with zero in the `fresh` and `projected` registers."""
        raise NotImplementedError

    def transform(self, vector: np.ndarray) -> np.ndarray:
        """What a vector over the registers that are not `projected` becomes."""
        raise NotImplementedError

    @property
    def error(self) -> float:
        """A bound on the operator-norm distance from the statement, before rotations are synthesised."""
        return 0.0

    def sample(self, rng: np.random.Generator) -> Values:
        """An input worth checking. By default each register is random, or at one end of its range."""
        return tuple(
            (0, 2**width - 1, random_integer(rng, width))[min(int(rng.integers(8)), 2)]
            for width in self.registers.values()
        )

    # What follows from it

    @cached_property
    def wires(self) -> dict[str, range]:
        """Each register's qubits."""
        result, start = {}, 0
        for name, width in self.registers.items():
            result[name] = range(start, start + width)
            start += width
        return result

    @cached_property
    def interface(self) -> int:
        """The number of qubits in the registers."""
        return sum(self.registers.values())

    @cached_property
    def shape(self) -> Hashable:
        """Equal for blocks that differ only in their tables' contents, and so in no count."""
        return tuple(map(shape_of, self._identity))

    @property
    def has_replacement(self) -> bool:
        return type(self).replacement is not Block.replacement

    def steps(self, *, counting: bool = False, replaced: bool = False) -> list[Step | Group]:
        """The decomposition, or with `replaced` the level-`aer` one."""
        b = Builder(self.interface, counting)
        (self.replacement if replaced else self.build)(b, *self.wires.values())
        return b.steps

    def children(self, *, counting: bool = False) -> list[Block]:
        """The distinct blocks that the real gates use directly."""
        operations = (step.operation for step in leaves(self.steps(counting=counting)))
        return list(dict.fromkeys(child for child in operations if isinstance(child, Block)))

    def inverse(self, annotated: bool = False) -> Block:
        return self._inverse

    @cached_property
    def _inverse(self) -> Block:
        return Inverse(self)

    # Qiskit's view

    @cached_property
    def num_qubits(self) -> int:
        return self.interface + simulated(self).work

    def _define(self) -> None:
        self.definition = emit(self, QuantumCircuit(self.num_qubits, name=self.name), "aer")

    def __copy__(self) -> Block:
        clone = object.__new__(type(self))
        clone.__dict__.update(self.__dict__)
        return clone

    def __reduce__(self) -> tuple[Any, ...]:
        # Qiskit sends circuits to its worker processes by pickle, which cannot hold a table's lazy contents.
        return _plain_gate, (self.name, self.definition, self.label)

    def _repr_svg_(self) -> str:
        return display.as_svg(self)

    # Identity

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return (type(self), *(getattr(self, name) for name in self._parameters))

    @cached_property
    def _hash(self) -> int:
        return hash(self._identity)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Block) and self._identity == other._identity)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._parameters and name in self.__dict__:
            raise AttributeError(f"{type(self).__name__} is immutable")
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        registers = ", ".join(f"{name}[{width}]" for name, width in self.registers.items() if width)
        return f"{self.name}({registers})"


class Inverse(Block):
    """A block undone. It expects the `fresh` registers as the block left them, and returns them to 0."""

    block: Block

    def __post_init__(self) -> None:
        Gate.__init__(self, f"{self.block.name}_dg", 0, [])

    @property
    def registers(self) -> dict[str, int]:
        return self.block.registers

    @property
    def symbol(self) -> str:
        return f"{self.block.symbol}†"

    @property
    def has_replacement(self) -> bool:
        return self.block.has_replacement

    def build(self, b: Builder, *registers: Any) -> None:
        self.block.build_inverse(b, *registers)

    def replacement(self, b: Builder, *registers: Any) -> None:
        b.steps.extend(undone(self.block.steps(counting=b.counting, replaced=True)))

    def inverse(self, annotated: bool = False) -> Block:
        return self.block


def _plain_gate(name: str, definition: QuantumCircuit, label: str | None) -> Gate:
    gate = Gate(name, definition.num_qubits, [], label)
    gate.definition = definition
    return gate


def shape_of(parameter: object) -> Hashable:
    """A parameter with its data left out. A class that carries data says how in a `shape` attribute."""
    if type(parameter) is tuple:
        return tuple(map(shape_of, parameter))
    return parameter if isinstance(parameter, np.generic | type) else getattr(parameter, "shape", parameter)


def random_integer(rng: np.random.Generator, width: int) -> int:
    """A uniform integer of any width."""
    return int.from_bytes(rng.bytes(width // 8 + 1), "little") % 2**width
