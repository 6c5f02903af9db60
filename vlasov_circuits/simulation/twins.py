"""Stand-ins for blocks that have no data or are too large to simulate: the same code, on random data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from vlasov_circuits.compiler.design import Design
from vlasov_circuits.core.block import Block, Inverse, descendants, random_integer
from vlasov_circuits.core.gradient import PhaseGradient
from vlasov_circuits.estimation.window import Window
from vlasov_circuits.evolution.split.kick import FieldLookup
from vlasov_circuits.gates.decoding import OneHot
from vlasov_circuits.gates.lookups import Lookup, SelectSwapLookup
from vlasov_circuits.gates.one_hot_lookup import OneHotLookup
from vlasov_circuits.gates.rotations import RotateByTable
from vlasov_circuits.gates.style import Style
from vlasov_circuits.gates.table import Table
from vlasov_circuits.model.force import Force, SineForce, TableForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import InitialState, TableState, ThermalState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.scheme import Spectral
from vlasov_circuits.model.target import Band, Mode
from vlasov_circuits.oracles.velocity_hop import VelocityHop
from vlasov_circuits.readout.grover import GroverOperator
from vlasov_circuits.readout.phase_estimation import PhaseEstimation

_ERROR = 1e-6
# A finer initial state has a table of its own that is too large to follow.
_INITIAL_ERROR = 2e-4
# A finer series leaks too little from its block to show a fault in the guard.
_LEAKY_ERROR = 1e-3
_WINDOW = Window(3, 1, 2.4)


def random_table(size: int, width: int, rng: np.random.Generator) -> Table:
    if width < 63:
        return Table(size, width, rng.integers(2**width, size=size))
    return Table(size, width, [random_integer(rng, width) for _ in range(size)])


def _changed(block: Any, **changes: Any) -> Block:
    return replace(block, **changes)


def _arguments(block: Block) -> dict[str, Any]:
    return {name: getattr(block, name) for name in block._parameters}


def with_data(block: Block, rng: np.random.Generator) -> Block:
    """The block at its real size, with random words in its own tables if they have none."""
    changes: dict[str, Any] = {}
    for name, value in _arguments(block).items():
        if isinstance(value, Table) and not value.has_data:
            changes[name] = random_table(*value.shape, rng)
        elif isinstance(value, Lookup) and not value.table.has_data:
            changes[name] = with_data(value, rng)
    return _changed(block, **changes) if changes else block


def _shrunk(size: int, bits: int) -> int:
    """A size with fewer bits, and still a power of two, three times one, or neither."""
    return size >> bits | (size % 2**bits > 0)


def holds_table(block: Block) -> bool:
    """Whether its size is that of one table. A user's other blocks may tie theirs to other arguments."""
    return isinstance(block, Lookup | FieldLookup | RotateByTable | VelocityHop)


def smaller(block: Block, rng: np.random.Generator) -> Block | None:
    """A twin with fewer addresses and the same word width, controls and layout, or None."""
    if isinstance(block, PhaseGradient):
        return _changed(block, width=min(block.width, 8))
    if isinstance(block, OneHot):
        return _changed(block, size=_shrunk(block.size, max(block.size.bit_length() - 8, 0)))
    if not holds_table(block):
        return None
    arguments = _arguments(block)
    if "lookup" in arguments:
        return _changed(block, lookup=smaller(arguments["lookup"], rng))
    table = arguments["table"]
    changes: dict[str, int] = {}
    if isinstance(block, OneHotLookup):
        # The odd factor of the columns stays, and with it the division.
        narrower = max((block.columns & -block.columns).bit_length() - 3, 0)
        changes["columns"] = block.columns >> narrower
        dropped = narrower + max((table.size // block.columns).bit_length() - 5, 0)
    elif isinstance(block, SelectSwapLookup):
        # The slots, the repair and the whole address keep their order, at most two bits apart.
        marks = sorted({0, block.slot_bits, block.repair_bits, table.address_bits})
        near = dict(zip(marks, [0, *np.minimum(np.diff(marks), 2).cumsum().tolist()], strict=True))
        changes = {"slot_bits": near[block.slot_bits], "repair_bits": near[block.repair_bits]}
        dropped = max(table.address_bits - near[table.address_bits] - 2, 0)
    else:
        dropped = max(table.address_bits - 5, 0)
    return _changed(block, table=random_table(_shrunk(table.size, dropped), table.width, rng), **changes)


class ShrunkenProblems:
    """Twins from the same design, compiled for small random problems like the real one."""

    def __init__(self, design: Design, seed: int) -> None:
        self.design, self.seed = design, seed
        dimensions = design.method.problem.grid.dimensions
        # (dimensions, position points, velocity points, thermal scale). The cold one clamps its profile.
        sizes = [(dimensions, 8, 4, 0.8), (dimensions, 4, 4, 0.8), (dimensions, 4, 2, 0.8)]
        self.sizes = list(dict.fromkeys([*sizes, (1, 8, 4, 0.8), (1, 4, 2, 0.8), (dimensions, 4, 32, 0.04)]))
        self._blocks = cache(self._compiled)

    def twins(self, block: Block) -> Iterator[tuple[list[Block], str]]:
        """Each problem's blocks of the same class and options, with the problem's size, largest first.

        They have the same kinds of children as the block, or failing that, those and more.
        """
        options, children = _options(block), _children(block)
        for fits in (children.__eq__, children.__lt__):
            for size in self.sizes:
                found = [
                    one for one in self._blocks(size) if _options(one) == options and fits(_children(one))
                ]
                if found:
                    yield found, f"{size[1]} × {size[2]} points in {size[0]}D"

    def _compiled(self, size: tuple[int, int, int, float]) -> list[Block]:
        method = self.design.method
        problem = _random_problem(method.problem, *size, np.random.default_rng(self.seed))
        errors = dict.fromkeys(method.shares, _ERROR) | {"initial": _INITIAL_ERROR}
        design = replace(self.design, method=replace(method, problem=problem))
        preparation = design.preparation(errors)
        grovers = [GroverOperator(preparation, preparation.marker(target)) for target in problem.targets]
        blocks = descendants(*(PhaseEstimation(grover, _WINDOW) for grover in grovers))
        if getattr(preparation.evolution, "guarded", False):
            blocks.append(design.method.evolution(errors | {"series": _LEAKY_ERROR}, design.style))
        return blocks


def _options(block: Block) -> tuple[object, ...]:
    values = _arguments(block).values()
    # Room only chooses a lookup's layout, and each lookup has a twin of its own.
    styles = [replace(value, room=None) for value in values if isinstance(value, Style)]
    return type(block), styles, [value for value in values if isinstance(value, bool)]


def _children(block: Block) -> set[type]:
    children = (one.block if isinstance(one, Inverse) else one for one in block.children(counting=True))
    return {Lookup if isinstance(child, Lookup) else type(child) for child in children}


def _random_problem(
    real: Problem, dimensions: int, points: int, velocities: int, scale: float, rng: np.random.Generator
) -> Problem:
    """The same kinds of force, initial state, ensemble and scheme, over two equal slices and a third."""
    grid = Grid(dimensions, points, velocities, 1.7, 1.3)

    def field(members: int, *axes: int) -> np.ndarray:
        return rng.uniform(
            -1, 1, (min(members, 3 + (members & members - 1 == 0)), *axes, *grid.position_shape)
        )

    force: Force = SineForce(grid, 1.9, 2.9)
    if not real.force.separable:
        force = TableForce(grid, 2 * field(real.force.members, 2, dimensions)[:, [0, 0, 1]])
    initial: InitialState
    if isinstance(thermal := real.initial, ThermalState):
        stored = (thermal.stored_contrast, thermal.stored_bulk_velocity)
        contrasts, flows = (1 if table is None else table.shape[0] for table in stored)
        initial = ThermalState(
            grid,
            thermal.kind,
            (scale, 0.7 * scale)[: len(thermal.scales)],
            contrast_table=0.5 * field(contrasts) if thermal.has_contrast else None,
            bulk_velocity_table=0.4 * scale * field(flows, dimensions) if thermal.has_bulk_velocity else None,
            marginal=thermal.marginal,
        )
    else:
        members = len(field(thermal.members))
        initial = TableState(grid, rng.random((members, *grid.position_shape, *grid.velocity_shape)))
    scheme = real.scheme
    if isinstance(scheme, Spectral):
        scheme = replace(scheme, steps=min(scheme.steps, 2), bits=scheme.bits[:1])
    time = 1 / dimensions / (grid.largest_velocity / grid.position_step + 2 / grid.velocity_step)
    step = grid.fundamental_wavenumber
    targets = (Mode((-1, 2, 1)[:dimensions]), Band(step, math.sqrt(2) * step))
    return Problem(grid, (time, time, 0.7 * time), force, initial, targets, real.accuracy, scheme=scheme)
