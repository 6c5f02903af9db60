import numpy as np
import pytest
from checking import assert_verified

from vlasov_circuits.core.tally import tally
from vlasov_circuits.gates.functions import (
    AddSquare,
    Interpolate,
    Multiply,
    Segments,
    SquareRoot,
)
from vlasov_circuits.gates.style import Style


def sine(argument_bits, value_bits):
    """A quarter of a sine wave that fills both words, and its segments."""
    height, rate = 2**value_bits - 1, np.pi / 2 / 2**argument_bits

    def function(arguments):
        return height * np.sin(rate * arguments)

    return function, Segments(function, argument_bits, value_bits, height * rate, height * rate**2, "sine")


@pytest.mark.parametrize(
    "block",
    [
        *(Multiply(*widths) for widths in [(1, 1), (1, 3), (3, 1), (3, 4), (12, 14)]),
        *(AddSquare(*widths) for widths in [(1, 2), (2, 4), (3, 7), (10, 22)]),
        *(SquareRoot(width) for width in (1, 2, 3, 5, 27)),
    ],
    ids=repr,
)
def test_arithmetic(block):
    assert_verified(block)


@pytest.mark.parametrize("width", [2, 9, 40])
def test_toffoli_counts(width):
    assert tally(Multiply(width, 7)).count("toffoli") == 7 * (2 * width - 1)
    assert tally(SquareRoot(width)).count("toffoli") == width**2 + 3 * width + 1


@pytest.mark.parametrize("memory", ["qroam", "qrom", "qram"])
@pytest.mark.parametrize("bits", [(7, 8), (3, 10), (5, 1)], ids=["segments", "all knots", "one segment"])
def test_interpolation(bits, memory):
    assert_verified(Interpolate(sine(*bits)[1], Style(memory)))


@pytest.mark.parametrize("bits", [(4, 12), (12, 6), (20, 20), (48, 46), (61, 44)])
def test_segments_follow_the_function(bits):
    function, segments = sine(*bits)
    arguments = np.append(np.random.default_rng(0).integers(2 ** bits[0], size=5000), [0, 2 ** bits[0] - 1])
    assert np.abs(segments.evaluate(arguments) - function(arguments)).max() <= Segments.ERROR
    assert segments.table.size <= 2 ** (bits[1] / 2 + 1)


def test_a_straight_line_is_one_segment():
    segments = Segments(lambda arguments: 3 * arguments + 5, 6, 8, 3, 0, "line")
    assert segments.table.size == 1
    assert np.array_equal(segments.evaluate(np.arange(64)), 3 * np.arange(64) + 5)


def test_reading_part_of_a_fine_table_gives_its_words():
    _, segments = sine(36, 34)
    chosen = np.random.default_rng(1).integers(segments.table.size, size=50)
    starts, rises = segments.lines(chosen)
    assert segments.table.size > 2**16
    assert np.array_equal(segments.table.words[chosen], starts + (rises << 34))


def test_counting_never_calls_the_function():
    def refuse(arguments):
        raise AssertionError

    assert tally(Interpolate(Segments(refuse, 30, 30, 1.0, 2.0**-28, "refuse"))).count("toffoli") > 0
