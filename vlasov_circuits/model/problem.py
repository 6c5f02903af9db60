"""A complete discretised problem."""

from dataclasses import dataclass, field
from typing import Any

from vlasov_circuits.errors import InputError
from vlasov_circuits.model.arrays import common_members
from vlasov_circuits.model.force import MAX_SLICES, Force
from vlasov_circuits.model.grid import Grid, require_positive
from vlasov_circuits.model.initial import InitialState
from vlasov_circuits.model.scheme import Central, Scheme
from vlasov_circuits.model.target import Accuracy, Target

MAX_TARGETS = 1024


@dataclass(frozen=True, eq=False)
class Problem:
    """Evolve `initial` under `force`, and estimate |δ(k)|² for each target.

    Attributes:
        durations: the length of each time slice.
        notes: every derived default and inferred unit, to be shown to the user.
        physical_units: lengths are in Mpc/h and velocities in km/s.
        scheme: the discretisation.
        settings: the problem file's contents after overrides, ready for JSON.
    """

    grid: Grid
    durations: tuple[float, ...]
    force: Force
    initial: InitialState
    targets: tuple[Target, ...]
    accuracy: Accuracy
    title: str = ""
    notes: tuple[str, ...] = ()
    physical_units: bool = False
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    scheme: Scheme = field(default_factory=Central)

    def __post_init__(self) -> None:
        object.__setattr__(self, "durations", tuple(map(float, self.durations)))
        object.__setattr__(self, "targets", tuple(self.targets))
        if not 1 <= len(self.durations) <= MAX_SLICES:
            raise InputError(f"a problem has from 1 to {MAX_SLICES:,} time slices, not {len(self.durations)}")
        for duration in self.durations:
            require_positive("a slice's duration", duration)
        if self.force.slices not in (1, len(self.durations)):
            raise InputError(
                f"the force has {self.force.slices} slices, but [time] has {len(self.durations)}"
            )
        if self.force.grid != self.grid or self.initial.grid != self.grid:
            raise InputError("the force and the initial state must be made for the problem's grid")
        if not 1 <= len(self.targets) <= MAX_TARGETS:
            raise InputError(f"a problem has from 1 to {MAX_TARGETS:,} targets, not {len(self.targets)}")
        for target in self.targets:
            target.check(self.grid)
        self.scheme.check(len(self.durations))
        _ = self.members

    @property
    def members(self) -> int:
        """The ensemble's size. A force or an initial state with one member is shared by all."""
        return common_members({"the force": self.force.members, "the initial state": self.initial.members})

    @property
    def member_bits(self) -> int:
        return (self.members - 1).bit_length()

    @property
    def has_data(self) -> bool:
        """Whether it can be simulated, and not only costed."""
        return self.force.has_data and self.initial.has_data

    def power_spectrum(self, value: float, target: Target) -> float:
        """P(k) = L^d × the mean of |δ(k)|² over the target's modes, whose sum is `value`."""
        return self.grid.box_size**self.grid.dimensions * value / target.mode_count(self.grid)
