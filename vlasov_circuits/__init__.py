"""Gate-level quantum circuits for the Vlasov simulation of cosmic neutrinos.

The names below, and the blocks in `vlasov_circuits.blocks`, are the public API. Every other module is
internal. Each name is imported on first use, so that commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "CheckError": "errors",
    "Compilation": "compiler.compilation",
    "InputError": "errors",
    "Options": "compiler.options",
    "PhysicsWarning": "errors",
    "block_encoding": "gates.custom",
    "compile_problem": "compiler.compilation",
    "draw": "reports.diagrams",
    "estimate": "reports.estimate",
    "evolve": "evolution.sequence",
    "export": "reports.export",
    "load_problem": "inputs.problem_file",
    "prepare": "inputs.prepare",
    "run": "reports.run",
    "sweep": "reports.sweep",
    "to_circuit": "compiler.lowering",
    "verify": "reports.verification",
}

__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from vlasov_circuits.compiler.compilation import Compilation as Compilation
    from vlasov_circuits.compiler.compilation import compile_problem as compile_problem
    from vlasov_circuits.compiler.lowering import to_circuit as to_circuit
    from vlasov_circuits.compiler.options import Options as Options
    from vlasov_circuits.errors import CheckError as CheckError
    from vlasov_circuits.errors import InputError as InputError
    from vlasov_circuits.errors import PhysicsWarning as PhysicsWarning
    from vlasov_circuits.evolution.sequence import evolve as evolve
    from vlasov_circuits.gates.custom import block_encoding as block_encoding
    from vlasov_circuits.inputs.prepare import prepare as prepare
    from vlasov_circuits.inputs.problem_file import load_problem as load_problem
    from vlasov_circuits.reports.diagrams import draw as draw
    from vlasov_circuits.reports.estimate import estimate as estimate
    from vlasov_circuits.reports.export import export as export
    from vlasov_circuits.reports.run import run as run
    from vlasov_circuits.reports.sweep import sweep as sweep
    from vlasov_circuits.reports.verification import verify as verify


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
