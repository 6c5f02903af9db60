import pytest
from checking import assert_verified
from hypothesis import given
from hypothesis import strategies as st

from vlasov_circuits.core.tally import tally
from vlasov_circuits.gates.adders import Add, AddConstant, Increment, LessThan, LessThanConstant, Shift

patterns = st.lists(st.integers(0, 1), max_size=3).map(tuple)


@given(st.integers(1, 5), st.integers(0, 3))
def test_add_of_any_widths(addend, extra):
    assert_verified(Add(addend, addend + extra))


@given(st.integers(1, 6), st.integers(-70, 70), patterns)
def test_add_any_constant(width, constant, pattern):
    assert_verified(AddConstant(width, constant, pattern))


@given(st.integers(1, 5), patterns)
def test_steps_under_any_controls(width, pattern):
    assert_verified(Increment(width, pattern))
    assert_verified(Shift(width, pattern))


@pytest.mark.parametrize("bound", range(-1, 18))
def test_compare_with_every_constant(bound):
    assert_verified(LessThanConstant(4, bound))


@pytest.mark.parametrize("block", [Add(32, 32), Add(10, 32), LessThan(32), Shift(10, (1, 0))], ids=repr)
def test_production_widths(block):
    assert_verified(block)


@pytest.mark.parametrize("width", [1, 2, 16, 64])
def test_toffoli_counts_are_gidneys(width):
    assert tally(Add(width, width)).count("toffoli") == width - 1
    assert tally(Add(width, width).inverse()).count("toffoli") == width - 1
    assert tally(LessThan(width)).count("toffoli") == width
