"""Table lookups. Each inverse measures the word and repairs the phases that this leaves."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from vlasov_circuits.gates.block import Block, Outcome
from vlasov_circuits.gates.builder import Builder, Wires
from vlasov_circuits.gates.decoding import OneHot, entry, iterate
from vlasov_circuits.gates.logic import AND, TOFFOLI, UNAND, ControlledSwap, as_ones, native_flip
from vlasov_circuits.gates.table import Table


class Lookup(Block):
    """Read a table's word at an address.

    |c⟩|i⟩|0⟩|0⟩ → |c⟩|i⟩|c·table[i]⟩|junk⟩

    Registers:
        control: absent unless `controlled`.
        junk: depends on the address, and must be kept for the inverse.
    """

    table: Table
    controlled: bool

    fresh = ("word", "junk")

    @property
    def junk_width(self) -> int:
        return 0

    def junk_value(self, active: bool, address: int) -> int:
        return 0

    @property
    def registers(self) -> dict[str, int]:
        return {
            "control": int(self.controlled),
            "address": self.table.address_bits,
            "word": self.table.width,
            "junk": self.junk_width,
        }

    def action(self, control: int, address: int, word: int, junk: int) -> Outcome:
        active = bool(control or not self.controlled)
        return control, address, active * int(self.table.words[address]), self.junk_value(active, address)

    def _rows(self, column_bits: int) -> int:
        return -(-self.table.size // 2**column_bits)


def _erase(
    b: Builder,
    registers: tuple[Wires, ...],
    columns: Wires,
    for_each_row: Callable[[Callable[[int, int], None]], None],
    bits: Callable[[], np.ndarray],
) -> None:
    """Measure looked-up registers away (Berry et al., 2019).

    An outcome 1 leaves a sign on each address whose word has that bit. With flags for the address's row
    and column at hand, the signs are undone by CZ gates alone.
    """
    width = sum(map(len, registers))
    with b.bits(width) as outcomes:
        start = 0
        for register in registers:
            for index in b.series(len(register)):
                b.measure(register[index], outcomes[start + index])
                with b.when(outcomes[start + index]):
                    b.x(register[index])
            start += len(register)

        def repair(row: int, flag: int) -> None:
            cells = slice(row * len(columns), (row + 1) * len(columns))
            for bit in b.series(width):
                with b.when(outcomes[bit]):
                    b.cz(flag, b.pick(columns, lambda bit=bit: bits()[cells, bit]))  # type: ignore[misc]

        for_each_row(repair)


class SelectSwapLookup(Lookup):
    """Select-swap QROAM (Low, Kliuchnikov and Schaeffer, 2018), and with one slot, plain QROM.

    Unary iteration writes 2^slot_bits words at once, and controlled swaps bring the wanted one to the
    front. The inverse decodes the lowest `repair_bits` of the address to repair the phases.
    """

    slot_bits: int
    repair_bits: int

    @property
    def symbol(self) -> str:
        return "QROAM" if self.slot_bits else "QROM"

    @property
    def junk_width(self) -> int:
        return (2**self.slot_bits - 1) * self.table.width

    @cached_property
    def _slots(self) -> np.ndarray:
        """By address, the bits of the word and the junk after the swaps."""
        addresses = np.arange(2**self.table.address_bits)[:, None]
        sources = np.arange(2**self.slot_bits)[None, :]
        for bit in range(self.slot_bits):
            sources = np.where(sources < 2 ** (bit + 1), sources ^ (addresses & 1 << bit), sources)
        rows = addresses >> self.slot_bits << self.slot_bits
        return self.table.bits[rows + sources].reshape(len(addresses), -1)

    def junk_value(self, active: bool, address: int) -> int:
        ones = np.flatnonzero(self._slots[address, self.table.width :])
        return active * sum(1 << int(bit) for bit in ones)

    def build(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        width = self.table.width

        def write(row: int, flag: int) -> None:
            b.cx(flag, b.pick(word, lambda: self._slots[row << self.slot_bits, :width]))
            b.cx(flag, b.pick(junk, lambda: self._slots[row << self.slot_bits, width:]))

        iterate(b, control, address[self.slot_bits :], self._rows(self.slot_bits), write)
        for bit in reversed(range(self.slot_bits)):
            low = (2**bit - 1) * width
            b.add(ControlledSwap(width), address[bit], word, junk[low : low + width])
            if low:
                b.add(ControlledSwap(low), address[bit], junk[:low], junk[low + width : 2 * low + width])

    def build_inverse(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        low, high = address[: self.repair_bits], address[self.repair_bits :]
        rows = self._rows(max(self.repair_bits, self.slot_bits)) << max(self.slot_bits - self.repair_bits, 0)
        decode = OneHot(2**self.repair_bits)
        with b.work(decode.size, "columns") as columns:
            b.add(decode, low, columns)
            _erase(
                b,
                (word, junk),
                columns,
                lambda visit: iterate(b, control, high, rows, visit),
                lambda: self._slots,
            )
            b.add(decode.inverse(), low, columns)


class OneHotLookup(Lookup):
    """A QROAM that spends one Toffoli on two rows of each output bit.

    The lowest `column_bits` of the address are decoded into one flag per column, so that any row's bit y
    is a parity of flags and costs only CNOTs. For two rows with flags e and e′,

        (e ⊕ y′)(e′ ⊕ y) = ey ⊕ e′y′ ⊕ yy′,

    since ee′ = 0 (the pairing of Winograd's inner product, 1968). The stray yy′ depends on the column
    alone, and CNOTs remove it. The flags are the junk, so the inverse needs no new decoding. The row flags
    are kept too if `stored_rows`, and found by unary iteration otherwise. N words of b bits cost about
    √(2Nb) Toffolis there and back, against 2√(Nb) + 2√N by select-swap.
    """

    column_bits: int
    stored_rows: bool

    @property
    def symbol(self) -> str:
        return "QROAM"

    @property
    def _row_count(self) -> int:
        return 2 * self._rows(self.column_bits + 1) if self.column_bits else self.table.size

    @property
    def junk_width(self) -> int:
        return 2**self.column_bits + self.stored_rows * self._row_count

    def junk_value(self, active: bool, address: int) -> int:
        row, column = divmod(address, 2**self.column_bits)
        row_flag = (active and self.stored_rows) << entry(row, self._row_count)
        return 1 << column | row_flag << 2**self.column_bits

    def _decode(self, b: Builder, control: Wires, address: Wires, junk: Wires, undo: bool) -> None:
        columns = 2**self.column_bits
        decoders: list[tuple[OneHot, tuple[Wires, ...]]] = [
            (OneHot(columns), (address[: self.column_bits], junk[:columns]))
        ]
        if self.stored_rows:
            rows = OneHot(self._row_count, self.controlled)
            decoders.append((rows, (control, address[self.column_bits :], junk[columns:])))
        for decoder, wires in decoders:
            b.add(decoder.inverse() if undo else decoder, *wires)

    def _for_each_row(
        self, b: Builder, control: Wires, address: Wires, junk: Wires, visit: Callable[[int, int], None]
    ) -> None:
        if self.stored_rows:
            for row in b.series(self._row_count):
                visit(row, junk[2**self.column_bits + row])
        else:
            iterate(b, control, address[self.column_bits :], self._row_count, visit)

    @cached_property
    def _pairs(self) -> np.ndarray:
        """The table's bits by pair of rows, row in the pair, output bit and column."""
        cells = self.table.bits[: self._row_count << self.column_bits]
        return cells.reshape(-1, 2, 2**self.column_bits, self.table.width).transpose(0, 1, 3, 2)

    @cached_property
    def _changes(self) -> np.ndarray:
        """What takes a row's parity from each output bit to the next, starting and ending with none."""
        return np.diff(np.pad(self._pairs, ((0, 0), (0, 0), (1, 1), (0, 0))), axis=2)

    def build(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        self._decode(b, control, address, junk, undo=False)
        if not self.column_bits:

            def write_row(row: int, flag: int) -> None:
                b.cx(flag, b.pick(word, lambda: self.table.bits[row]))

            self._for_each_row(b, control, address, junk, write_row)
            return
        columns, rows = junk[: 2**self.column_bits], junk[2**self.column_bits :]

        def mix(pair: int, bit: int, even: int, odd: int) -> None:
            b.cx(b.pick(columns, lambda: self._changes[pair, 1, bit]), even)
            b.cx(b.pick(columns, lambda: self._changes[pair, 0, bit]), odd)

        def write(pair: int, even: int, odd: int) -> None:
            for bit in b.series(len(word)):
                mix(pair, bit, even, odd)
                b.add(TOFFOLI, even, odd, word[bit])
            mix(pair, len(word), even, odd)

        def split_and_write(pair: int, flag: int) -> None:
            with b.work(1, "flag") as odd:
                b.add(AND, flag, address[self.column_bits], odd)
                b.cx(odd, flag)
                write(pair, flag, odd[0])
                b.cx(odd, flag)
                b.add(UNAND, flag, address[self.column_bits], odd)

        def strays(bit: int) -> Wires:
            return b.pick(columns, lambda: np.logical_xor.reduce(self._pairs[:, :, bit].all(axis=1)))

        if self.stored_rows:
            for pair in b.series(self._row_count // 2):
                write(pair, rows[2 * pair], rows[2 * pair + 1])
        else:
            iterate(b, control, address[self.column_bits + 1 :], self._row_count // 2, split_and_write)
        for bit in b.series(len(word)):
            b.cx(strays(bit), word[bit])

    def build_inverse(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        _erase(
            b,
            (word,),
            junk[: 2**self.column_bits],
            lambda visit: self._for_each_row(b, control, address, junk, visit),
            lambda: self.table.bits,
        )
        self._decode(b, control, address, junk, undo=True)


class IdealLookup(Lookup):
    """One call of an ideal QRAM, which is the paper's assumption. Calls are counted apart from gates.

    In a circuit the call is a gate named `qram`, whose definition serves simulation only.
    """

    @property
    def symbol(self) -> str:
        return "QRAM"

    def build(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        call = Gate("qram", self.interface, [])
        if not b.counting:
            from vlasov_circuits.gates.emit import emit

            call.definition = QuantumCircuit(self.interface)
            emit(self, call.definition, "aer")
        b.native(call, control, address, word)

    build_inverse = build

    def replacement(self, b: Builder, control: Wires, address: Wires, word: Wires, junk: Wires) -> None:
        for index in b.series(2 ** len(address)):
            with as_ones(b, address, tuple(index >> bit & 1 for bit in range(len(address)))):
                for target in b.pick(word, lambda index=index: self.table.bits[index]):  # type: ignore[misc]
                    native_flip(b, (*control, *address), target)
