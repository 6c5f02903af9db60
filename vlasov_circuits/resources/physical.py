"""Surface-code qubits and run time, from the QDK's resource estimator."""

import io
import math
import os
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from importlib.metadata import version
from types import ModuleType
from typing import Any

from vlasov_circuits.core.synthesis import t_prices
from vlasov_circuits.core.tally import Tally
from vlasov_circuits.errors import InputError, import_extra
from vlasov_circuits.resources.counts import Counts

ERROR_RATE = 1e-3
GATE_NANOSECONDS = 50
MEASUREMENT_NANOSECONDS = 100
FAILURE_PROBABILITY = 0.01

# The estimator's time and memory grow with the number of logical qubits.
MAX_LOGICAL_QUBITS = 3_000_000
_MAX_DISTANCE = 121
# Its times are 64-bit nanoseconds, which wrap after 584 years. Its model is linear in the gates, so a long
# computation is given to it as one of many equal shares.
_SHARE_T_GATES = 10**12


@dataclass(frozen=True)
class PhysicalCost:
    """The whole estimation on one surface-code machine.

    Attributes:
        qubits: physical qubits, `factory_qubits` among them.
        failure_probability: of any logical error in the whole estimation.
    """

    qubits: int
    factory_qubits: int
    code_distance: int
    runtime_seconds: float
    failure_probability: float
    assumptions: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"assumptions": list(self.assumptions)}


def import_estimator(part: str = "") -> ModuleType:
    """`qdk.qre` or a part of it. The QDK sends telemetry unless it is told not to before it is imported."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    return import_extra(f"qdk.qre.{part}".rstrip("."), "physical", "a physical estimate")


def physical_cost(logical_qubits: int, total: Counts) -> PhysicalCost:
    """The design with the least product of qubits and time."""
    qre = import_estimator()
    if logical_qubits > MAX_LOGICAL_QUBITS:
        raise InputError(
            f"a physical estimate takes at most {MAX_LOGICAL_QUBITS:,} logical qubits, and this circuit has "
            f"{logical_qubits:,}. Set --max-qubits"
        )
    shares = -(-total.t_count // _SHARE_T_GATES)
    application = _application(qre, logical_qubits, total, shares)
    least = _least_distance(logical_qubits, total)
    designs = _designs(qre, application, least, FAILURE_PROBABILITY / shares) if least < _MAX_DISTANCE else []
    if not designs:
        raise InputError(
            f"the QDK finds no surface code and T factory that run {total.t_count:.3g} T gates on "
            f"{logical_qubits:,} logical qubits with a failure probability of {FAILURE_PROBABILITY:.0%}"
        )
    best = min(designs, key=lambda design: design.qubits * design.runtime)
    return PhysicalCost(
        qubits=best.qubits,
        factory_qubits=best.properties[qre.property_name_to_key("PHYSICAL_FACTORY_QUBITS")],
        code_distance=best.source[import_estimator("instruction_ids").LATTICE_SURGERY].transform.distance,
        runtime_seconds=best.runtime * shares / 1e9,
        failure_probability=best.error * shares,
        assumptions=_assumptions(total),
    )


def _application(qre: Any, logical_qubits: int, total: Counts, shares: int) -> Any:
    ids = import_estimator("instruction_ids")
    # Rotations go in as T gates, since the error budget has already fixed their precision.
    loose_t = total.t_count - t_prices(Tally(), 1.0)["toffoli"] * total.toffoli
    gates = (
        (ids.CCX, [0, 1, 2], total.toffoli),
        (ids.T, [0], loose_t),
        (ids.MEAS_Z, [0], total.measurements),
    )

    class Estimation(qre.Application[None]):
        def get_trace(self, parameters: None = None) -> Any:
            trace = qre.Trace(logical_qubits)
            for gate, qubits, number in gates:
                if number:
                    trace.add_block(repetitions=-(-number // shares)).add_operation(gate, qubits)
            return trace

    return Estimation()


def _least_distance(logical_qubits: int, total: Counts) -> int:
    """A distance below which the qubits fail even with no routing space and one cycle for each Toffoli."""
    code = import_estimator("models").SurfaceCode()
    faults = code.crossing_prefactor * logical_qubits * max(total.toffoli, total.t_count // 4)
    rounds = math.log(faults / FAILURE_PROBABILITY, code.error_correction_threshold / ERROR_RATE)
    return max(2 * math.ceil(rounds) - 1, 3)


def _designs(qre: Any, application: Any, least: int, failure: float) -> list[Any]:
    models = import_estimator("models")
    hardware = models.GateBased(
        error_rate=ERROR_RATE, gate_time=GATE_NANOSECONDS, measurement_time=MEASUREMENT_NANOSECONDS
    )
    # Each step of two divides the logical error by ten, so a few steps cover the routing and the factories.
    code = models.SurfaceCode.q(distance=list(range(least, least + 8, 2)))
    factory_codes = models.SurfaceCode.q(distance=list(range(3, least + 8, 2)))
    factory = models.RoundBasedFactory.q(code_query=factory_codes, use_cache=False)
    layout = qre.PSSPC.q(num_ts_per_rotation=20) * qre.LatticeSurgery.q()
    # It explains an empty result on standard output, which belongs to the JSON.
    with redirect_stdout(io.StringIO()):
        return list(qre.estimate(application, hardware, code * factory, layout, max_error=failure))


def _assumptions(total: Counts) -> tuple[str, ...]:
    qram = "The QRAM device and its calls are not priced."
    return (
        f"QDK {version('qdk')}: rotated surface code, physical error rate {ERROR_RATE:g}, "
        f"{GATE_NANOSECONDS} ns gates, {MEASUREMENT_NANOSECONDS} ns measurements, 15-to-1 T factories, "
        "and the design with the least qubits × time.",
        f"Gates and shots run one after another. The chance of any logical error, at most "
        f"{FAILURE_PROBABILITY:.0%}, comes on top of the estimation's own.",
        "Clifford gates are not priced, and so neither are those of the lookups: "
        "the QDK absorbs them into multi-qubit measurements.",
        *([qram] if total.qram_calls else []),
    )
