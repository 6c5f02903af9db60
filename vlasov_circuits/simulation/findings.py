"""The figures of a finished run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from vlasov_circuits.compiler.compilation import Compilation


@dataclass(frozen=True)
class Power:
    """|δ(k)|² for one target, summed over its modes and averaged over members.

    Attributes:
        estimate, interval: from amplitude estimation. The interval includes the circuit's own error.
        circuit_value: the same quantity, read exactly from Aer's statevector.
        reference_value: from the classical solver.
        status: "met", or why the accuracy was not.
        to_power_spectrum: the factor that turns any of these values into P(k).
    """

    target: str
    wavenumber: float
    modes: int
    estimate: float
    interval: tuple[float, float]
    circuit_value: float
    reference_value: float
    status: str
    to_power_spectrum: float

    def as_dict(self) -> dict[str, Any]:
        factor = self.to_power_spectrum
        return asdict(self) | {
            "interval": list(self.interval),
            "power_spectrum": factor * self.estimate,
            "power_spectrum_interval": [factor * end for end in self.interval],
        }


@dataclass(frozen=True, repr=False)
class Findings:
    """What one run found. `estimate`, `interval` and the two values are those of the first target.

    Attributes:
        spectrum: one entry for each target.
        grover_calls, preparations: summed over shots, targets and passes.
        passes: how many times the problem was compiled and simulated.
        distribution: f(T) from Aer's statevector, with shape (members, x…, u…).
        reference_distribution: the same from the classical solver.
    """

    compilation: Compilation
    spectrum: tuple[Power, ...]
    norm_constant: float
    grover_calls: int
    preparations: int
    passes: int
    sampling: str
    seed: int
    aer_options: Mapping[str, Any]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    distribution: np.ndarray = field(compare=False)
    reference_distribution: np.ndarray = field(compare=False)

    @property
    def estimate(self) -> float:
        return self.spectrum[0].estimate

    @property
    def interval(self) -> tuple[float, float]:
        return self.spectrum[0].interval

    @property
    def circuit_value(self) -> float:
        return self.spectrum[0].circuit_value

    @property
    def reference_value(self) -> float:
        return self.spectrum[0].reference_value

    @property
    def qubits(self) -> int:
        """The qubits that Aer simulated."""
        return self.compilation.preparation.num_qubits

    @property
    def queries(self) -> int:
        return self.compilation.queries

    @property
    def power_spectrum_unit(self) -> str:
        """The unit of P(k), which is a volume in the problem's dimensions."""
        problem = self.compilation.problem
        power = ("", "²", "³")[problem.grid.dimensions - 1]
        return ("(Mpc/h)" if power else "Mpc/h") + power if problem.physical_units else "length" + power
