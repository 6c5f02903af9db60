import itertools

import numpy as np
import pytest
from checking import assert_verified, generator

from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import tally
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.oracles.neighbours import ColumnOracle, Displacement, FindHop, RowOracle
from vlasov_circuits.verification.branches import on_sparse
from vlasov_circuits.verification.probes import distance, random_input

SMALL = [(1, 4, 2), (1, 8, 4), (2, 4, 2), (2, 4, 4), (3, 4, 2)]


def make_grid(dimensions, points, velocities):
    return Grid(dimensions, points, velocities, 1.7, 1.3)


@pytest.mark.parametrize("kind", [RowOracle, ColumnOracle])
@pytest.mark.parametrize("sizes", SMALL)
def test_the_gates_list_each_non_zero_entry_once_in_the_papers_order(kind, sizes):
    grid = make_grid(*sizes)
    oracle, hops, cells = kind(grid), 4 * grid.dimensions, grid.cells
    width = cells.bit_length() - 1 + (hops - 1).bit_length()
    probe = random_input(oracle, list(range(width)), width, np.random.default_rng(0))
    before, after = on_sparse([probe, to_circuit(oracle)], seed=1)

    shape = np.array(grid.position_shape + grid.velocity_shape)
    steps = np.kron(np.eye(len(shape), dtype=int), [[-1], [1]])
    pattern = np.zeros((cells, cells), dtype=int)
    for row, hop in itertools.product(range(cells), range(hops)):
        moved = np.unravel_index(row, shape, order="F") + steps[hop]
        column = int(np.ravel_multi_index(moved, shape, mode="wrap", order="F"))
        wall = bool((moved != moved % shape)[grid.dimensions :].any())
        amplitude = after[row + cells * (column + cells * wall)]
        assert abs(amplitude - before[row + cells * hop]) < 1e-12
        pattern[row, column] += not wall

    matrix = generator(grid, np.ones((grid.dimensions, *grid.position_shape))).toarray()
    np.testing.assert_array_equal(pattern, (matrix if kind is RowOracle else matrix.T) != 0)


@pytest.mark.parametrize("sizes", [(1, 4, 2), (1, 8, 4), (2, 4, 2)])
@pytest.mark.parametrize("kind", [Displacement, RowOracle, ColumnOracle, FindHop])
def test_every_basis_input(kind, sizes):
    assert_verified(kind(make_grid(*sizes)), exhaustive_bits=13)


@pytest.mark.parametrize("sizes", [(3, 4, 2), (1, 1024, 64), (2, 1024, 2), (3, 1024, 64)])
@pytest.mark.parametrize("kind", [Displacement, RowOracle, ColumnOracle, FindHop])
def test_seeded_inputs_up_to_production_widths(kind, sizes):
    assert_verified(kind(make_grid(*sizes)), seed=sum(sizes))


@pytest.mark.parametrize("hop", range(12))
@pytest.mark.parametrize("corner", [0, 2**48 - 1])
def test_a_production_corner_wraps_in_position_and_leaves_the_range_in_velocity(corner, hop):
    oracle = RowOracle(make_grid(3, 1024, 64))
    circuit = to_circuit(oracle)
    start = circuit.copy_empty_like()
    for wire in range(52):
        if (corner | hop << 48) >> wire & 1:
            start.x(wire)
    lowest, width = [(0, 10), (10, 10), (20, 10), (30, 6), (36, 6), (42, 6)][hop // 2]
    outwards = hop % 2 == bool(corner)
    column = corner ^ (2**width - 1 if outwards else 1) << lowest | (outwards and hop >= 6) << 48
    assert distance(on_sparse([start, circuit], seed=hop)[1], {corner | column << 48: 1}) < 1e-12


def test_the_cost_is_about_one_toffoli_for_each_bit_of_the_index():
    assert tally(RowOracle(make_grid(3, 1024, 64))).count("toffoli") == 48 + 5


def test_the_symbols_are_the_papers():
    grid = make_grid(1, 4, 2)
    assert (RowOracle(grid).symbol, ColumnOracle(grid).symbol) == ("O_row", "O_col")
