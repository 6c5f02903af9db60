"""A problem file's text, and overrides of it, as nested dictionaries."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.arrays import split_reference
from vlasov_circuits.inputs.schema import KINDS, kind_name
from vlasov_circuits.inputs.text import UNDECODABLE

Overrides = Mapping[str, object] | Sequence[str]

# Setting a key of one group drops the keys of the section's other groups.
_ALTERNATIVES = {
    "accuracy": [{"absolute"}, {"relative"}],
    "target": [{"mode"}, {"band"}, {"modes", "bands"}],
    "time": [{"duration", "slices"}, {"durations"}],
}
PATH_KEYS = ("path", "paths", "contrast", "bulk_velocity")
_DEEPEST = 6
_HINTS = {
    UNDECODABLE: "save the file as UTF-8",
    "\xa0": "replace the no-break space with a plain one",
    r"=.*\d[dD][-+]?\d": "write exponents with e, as in 1.0e-3",
    r"=\s*[-+]?\d+,\d": "write a decimal point, not a comma",
    r"[=,[]\s*[-+]?\.\d|\d\.(\s|$|[eE,\]])": "write a digit on both sides of the decimal point",
    r"[“”‘’]": "use straight quotes",
    r"[−–]\d": "use a plain minus sign",
    r'".*\\': "write / in place of a backslash in paths",
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
    r"=\s*[A-Za-z]": "put text in quotes",
    r"^[^=\[]*$": "a line is `key = value`, a [section], or a comment that starts with #",
}


def parse_settings(text: str, name: str) -> dict[str, Any]:
    """Parse TOML, with keys in lower case."""
    try:
        return _plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip()[:200] if where else ""
        hint = next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
        raise InputError(
            f"{name} is not valid TOML: {error}" + (f": {line!r}{hint}" if line else "")
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is not valid TOML: a value is too long or too deeply nested") from error


def _key(text: str) -> str:
    return text.strip().lower().replace("-", "_")


def _plain(value: Any, depth: int = 0) -> Any:
    """The value in JSON's types."""
    if depth > _DEEPEST:
        raise InputError("a setting is nested too deeply")
    if isinstance(value, Mapping):
        keys = [_key(str(key)) for key in value]
        if len(set(keys)) < len(keys):
            twice = next(key for key in keys if keys.count(key) > 1)
            raise InputError(f"the key {twice!r} is given twice, in different spellings")
        return {key: _plain(item, depth + 1) for key, item in zip(keys, value.values(), strict=True)}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str) and UNDECODABLE in value:
        raise InputError(f"the text {value!r} is in an unknown encoding; save the file as UTF-8")
    return value if isinstance(value, str | int | float | None) else str(value)


def _parse_override(text: str) -> tuple[str, object]:
    key, equals, word = (part.strip() for part in text.partition("="))
    if not (key and equals and word):
        raise InputError(f"an override is written section.key=value, not {text!r}")
    try:
        value = tomllib.loads(f"value = {word}")["value"]
    except (ValueError, RecursionError):
        # A shell strips the quotes from a list of names.
        listed = word.startswith("[") and word.endswith("]") and "[" not in word[1:]
        value = [item.strip() for item in word[1:-1].split(",")] if listed else word
    return key, word if _key(key) == "title" and not word.startswith(("'", '"')) else value


def apply_overrides(settings: dict[str, Any], overrides: Overrides, base: Path) -> dict[str, Any]:
    """Change `settings` in place, and return the changes by their dotted keys. None removes a key."""
    if isinstance(overrides, Mapping):
        pairs = list(overrides.items())
    else:
        pairs = [_parse_override(text) for text in ([overrides] if isinstance(overrides, str) else overrides)]
    changes = {_key(key): _plain(value) for key, value in pairs}
    for dotted, value in changes.items():
        name, _, key = dotted.rpartition(".")
        section = settings.setdefault(name, {}) if name else settings
        if not isinstance(section, dict):
            raise InputError(f"cannot set {dotted}: {name} is not a section")
        if value is None:
            section.pop(key, None)
            continue
        for old in _displaced(name, key, value, section):
            if f"{name}.{old}" not in changes:
                section.pop(old, None)
        section[key] = _from_working_directory(value, base) if key in PATH_KEYS else value
    return changes


def _displaced(name: str, key: str, value: object, section: dict[str, Any]) -> set[str]:
    if key == "kind" and kind_name(value) in KINDS.get(name, {}):
        if kind_name(value) == kind_name(section.get("kind")):
            return set()
        return set(section) - set(KINDS[name][kind_name(value)].model_fields)
    groups = _ALTERNATIVES.get(name, [])
    if key == "slices" or not any(key in group for group in groups):
        return set()
    return {old for group in groups if key not in group for old in group}


def _from_working_directory(value: object, base: Path) -> object:
    """Let a path typed in a shell mean what it completes to, unless the problem's folder has it too."""
    if isinstance(value, list):
        return [_from_working_directory(item, base) for item in value]
    if isinstance(value, str):
        name = split_reference(value)[0]
        if os.path.exists(name) and not os.path.exists(base / name):
            return os.path.join(os.getcwd(), value)
    return value
