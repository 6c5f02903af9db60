"""The bundled problem files."""

import tomllib

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.locations import EXAMPLES


def example_names() -> tuple[str, ...]:
    """The bundled examples, `demo` first."""
    return tuple(
        sorted((path.stem for path in EXAMPLES.glob("*.toml")), key=lambda name: (name != "demo", name))
    )


def example_text(name: str) -> str:
    """An example's problem file. It works wherever it is saved."""
    if name not in example_names():
        raise InputError(f"there is no example {name!r}; the examples are {', '.join(example_names())}")
    return (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def list_examples() -> dict[str, str]:
    """The title of each bundled example, by the name that `load_problem` and the commands take."""
    return {name: tomllib.loads(example_text(name))["title"] for name in example_names()}
