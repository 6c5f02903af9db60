"""Trading logical qubits for time, to fit a machine of so many physical qubits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vlasov_circuits.compiler.budget import TooFewQubits
from vlasov_circuits.compiler.compilation import Compilation
from vlasov_circuits.options import Hardware
from vlasov_circuits.resources import estimation
from vlasov_circuits.resources.counts import summed
from vlasov_circuits.resources.physical import PhysicalCost, chosen_design, physical_designs

_MOST_TRIALS, _CLOSE_ENOUGH = 7, 1.02
_LADDER = 9


def _designs(compilation: Compilation, hardware: Hardware) -> list[PhysicalCost]:
    total = summed(estimation.total_cost(compilation, estimation.preparation_cost(compilation)).values())
    return physical_designs(compilation.logical_qubits, total, estimation.volume(compilation), hardware)


def _limited(compilation: Compilation, limit: int | None) -> Compilation:
    """The same problem within a limit on the logical qubits, or else with the fewest that it can have."""
    try:
        return Compilation(compilation.problem, replace(compilation.options, max_qubits=limit))
    except TooFewQubits as refusal:
        return _limited(compilation, refusal.least)


def fitted(compilation: Compilation, hardware: Hardware) -> tuple[Compilation, PhysicalCost]:
    """The circuit and the design that the hardware asks for.

    Only `max_physical_qubits` changes the circuit.
    """
    most, found = hardware.max_physical_qubits, []
    low, high, limit = 0, compilation.logical_qubits + 1, compilation.logical_qubits
    for _ in range(_MOST_TRIALS):
        designs = _designs(compilation, hardware)
        found += [(compilation, design) for design in designs]
        size = chosen_design(designs, None).qubits
        if most is None or (size > most and compilation.logical_qubits > limit):
            break
        low, high = (limit, high) if size <= most else (low, compilation.logical_qubits)
        if high <= _CLOSE_ENOUGH * low + 1:
            break
        # Physical qubits are nearly in proportion to logical ones, until the code's distance changes.
        limit = max(int(limit * most / size), 1)
        if not _CLOSE_ENOUGH * low < limit < high:
            limit = (low + high) // 2
        compilation = _limited(compilation, limit)
    best = chosen_design([design for _, design in found], most)
    return next(pair for pair in found if pair[1] is best)


def frontier(compilation: Compilation, hardware: Hardware) -> Iterator[tuple[int, PhysicalCost]]:
    """Logical qubits and the best design for them, from the fewest to those of the fewest Toffolis."""
    least, most = (_limited(compilation, limit).logical_qubits for limit in (1, None))
    for limit in np.unique(np.geomspace(least, most, _LADDER).round()):
        one = _limited(compilation, int(limit))
        yield one.logical_qubits, chosen_design(_designs(one, hardware), None)
