"""The compiler's choices."""

from dataclasses import dataclass
from typing import Literal, get_args, get_type_hints

from vlasov_circuits.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a problem is compiled. The first value listed is each default.

    Attributes:
        encoding: `stencil`, or the paper's `sparse`.
        method: `gqsp`, or the paper's `qsvt`.
        memory: lookups by `qroam`, by `qrom`, or by calls of an ideal `qram`.
        max_qubits: the most logical qubits; lookups trade them for Toffolis.
        rotations: rotate by a looked-up angle the cheaper way (`auto`), by `synthesis` or by `gradient`.
        initial_state: load a state with a bulk velocity the cheaper way (`auto`), as one `table`, or by
            arithmetic from small tables (`scalable`).
        estimator: `iterative` amplitude estimation, or `phase` estimation, which is cheaper and deeper.
    """

    encoding: Literal["stencil", "sparse"] = "stencil"
    method: Literal["gqsp", "qsvt"] = "gqsp"
    memory: Literal["qroam", "qrom", "qram"] = "qroam"
    max_qubits: int | None = None
    rotations: Literal["auto", "synthesis", "gradient"] = "auto"
    initial_state: Literal["auto", "table", "scalable"] = "auto"
    estimator: Literal["iterative", "phase"] = "iterative"

    def __post_init__(self) -> None:
        for name, hint in get_type_hints(Options).items():
            value = getattr(self, name)
            if name != "max_qubits" and value not in get_args(hint):
                raise InputError(f"{name} must be one of {', '.join(get_args(hint))}, not {value!r}")
        if self.max_qubits is not None and (type(self.max_qubits) is not int or self.max_qubits < 1):
            raise InputError(f"max_qubits must be a positive whole number, not {self.max_qubits!r}")


def as_options(options: object) -> Options:
    """The options that a public function was given, or the defaults for None."""
    if options is None or isinstance(options, Options):
        return options or Options()
    raise InputError(
        f"options must be an Options, such as Options(memory='qrom'), not a {type(options).__name__}. "
        "To change a problem's keys, give the overrides to load_problem"
    )
