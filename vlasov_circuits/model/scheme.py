"""How the Vlasov equation is discretised on a grid's points."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vlasov_circuits.model.force import Force
from vlasov_circuits.model.initial import InitialState


class Scheme(ABC):
    """What everything but a scheme's own solver and evolution knows of it."""

    name: ClassVar[str]
    edge: ClassVar[str]
    """What messages call the ends of the velocity axes."""
    time_step_rule: ClassVar[str]
    """How `time_steps` are counted."""

    def initial_values(self, initial: InitialState) -> np.ndarray:
        """The discretised f(0), with shape (members, x…, u…)."""
        return initial.values(initial.grid)

    def norm_constant(self, initial: InitialState) -> float:
        """The zero mode's probability C at t = 0."""
        return min(initial.norm_constant(initial.grid), 1.0)

    @abstractmethod
    def time_steps(self, force: Force, durations: Sequence[float]) -> int:
        """How often a classical solver updates each cell."""


@dataclass(frozen=True)
class Central(Scheme):
    """The paper's: central differences, walls at ±V, and exact evolution in time."""

    name = "central"
    edge = "velocity walls"
    time_step_rule = "explicit steps at Courant number 1, Δt = 1/Σ(max|u|/Δx + max|F|/Δv) over the axes"

    def time_steps(self, force: Force, durations: Sequence[float]) -> int:
        grid = force.grid
        streaming = grid.dimensions * grid.largest_velocity / grid.position_step
        return sum(
            math.ceil(duration * (streaming + sum(force.maxima(index)) / grid.velocity_step))
            for index, duration in enumerate(durations)
        )
