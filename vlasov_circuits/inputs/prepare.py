"""Writing any problem as plain tables and a problem file that needs nothing else."""

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from vlasov_circuits.diagnostics import initial_warnings
from vlasov_circuits.errors import InputError, warn_of
from vlasov_circuits.files import whole_file
from vlasov_circuits.formats.text import printable
from vlasov_circuits.inputs.problem_file import ProblemSource, as_problem
from vlasov_circuits.model.arrays import LazyArray
from vlasov_circuits.model.force import SineForce, TableForce
from vlasov_circuits.model.initial import TableState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Band, Mode

_FIRST_LINE = "# Written by `vlasov-circuits prepare`."


def prepare(problem: ProblemSource, directory: str | os.PathLike[str]) -> Path:
    """Write a problem as plain arrays and a `problem.toml` that gives the same result.

    Args:
        problem: usually one with snapshots, cubes or transfer tables.
        directory: the folder to write into.

    Returns:
        The path of the problem file.

    Raises:
        InputError: if that would replace a file that this function did not write.

    Example:
        >>> vc.prepare("camb", "prepared").name
        'problem.toml'
    """
    import tomli_w

    problem, folder = as_problem(problem), Path(directory)
    path = folder / "problem.toml"
    tables: dict[str, LazyArray] = {}
    document: dict[str, Any] = {"format": 1, "title": problem.title} if problem.title else {"format": 1}
    if problem.physical_units:
        document["physical_units"] = True
    document["grid"] = asdict(problem.grid)
    if problem.grid.order == 2:
        del document["grid"]["order"]
    document["time"] = {"durations": list(problem.durations)}
    document["force"] = _force_section(problem, tables)
    document["initial"] = _initial_section(problem, tables)
    document["target"] = _target_section(problem)
    if problem.cross and problem.cross.table is None:
        document["target"]["cross"] = True
    elif problem.cross:
        document["target"]["cross"], tables["cold_matter.npy"] = "cold_matter.npy", problem.cross.stored
    document["accuracy"] = {
        key: value for key, value in asdict(problem.accuracy).items() if value is not None
    }
    for key, value in problem.scheme.settings.items():
        section, _, name = key.partition(".")
        document[section][name] = value
    _spare_users_files(path, tables)
    suspicions = initial_warnings(problem)
    remarks = [*problem.notes, *(f"Warning: {message}" for message in suspicions)]
    # A note may quote a file's name, which must not break out of its comment.
    notes = (f"# {printable(note)}" for note in remarks)
    text = "\n".join([_FIRST_LINE, *notes, "", tomli_w.dumps(document)])
    # Nothing is replaced until everything is written, and the problem file goes last.
    with ExitStack() as stack:
        stack.enter_context(whole_file(path)).write_text(text, encoding="utf-8")
        needed, free = 8 * sum(table.size for table in tables.values()), shutil.disk_usage(folder).free
        if needed > free:
            raise InputError(
                f"the tables need {needed / 1e9:.3g} GB, but {folder} has {free / 1e9:.3g} GB free"
            )
        for name, table in tables.items():
            _write_table(table, stack.enter_context(whole_file(folder / name)))
    warn_of(suspicions)
    return path


def _spare_users_files(path: Path, arrays: Iterable[str]) -> None:
    earlier = path.read_bytes() if os.path.isfile(path) else b""
    ours = earlier.startswith(_FIRST_LINE.encode())
    for name in (path.name, *arrays):
        listed = name == path.name or f'= "{name}"'.encode() in earlier
        if os.path.lexists(path.with_name(name)) and not (ours and listed):
            raise InputError(
                f"{path.with_name(name)} exists and was not written by `prepare`; choose another directory"
            )


def _write_table(table: LazyArray, path: Path) -> None:
    shape = table.shape[1:] if table.shape[0] == 1 else table.shape
    np.lib.format.open_memmap(path, "w+", float, shape).flush()
    for region, block in table.scan():
        # Mapping the file anew for each block lets go of the pages already written.
        np.lib.format.open_memmap(path, "r+").reshape(table.shape)[region] = block


def _force_section(problem: Problem, tables: dict[str, LazyArray]) -> dict[str, Any]:
    force = problem.force
    if isinstance(force, SineForce):
        return {"kind": "sine", "amplitude": force.amplitude, "wavenumber": force.wavenumber}
    if isinstance(force, TableForce):
        tables["force.npy"] = force.stored
        return {"kind": "table", "path": "force.npy"}
    return {"kind": "bound", "maximum": [max(force.maxima(index)) for index in range(force.slices)]}


def _initial_section(problem: Problem, tables: dict[str, LazyArray]) -> dict[str, Any]:
    state = problem.initial
    if isinstance(state, TableState):
        tables["initial.npy"] = state.stored
        return {"kind": "table", "path": "initial.npy"}
    section: dict[str, Any] = {"kind": state.kind}
    if state.is_product:
        section["sigma"] = state.scales[0]
    else:
        section.update(
            thermal_velocity=list(state.scales), weights=list(state.weights), marginal=state.marginal
        )
        if state.keep_shares:
            section["keep_shares"] = True
    if state.has_data and not problem.force.has_data:
        section["at_rest"] = True
    for key, table in (("contrast", state.stored_contrast), ("bulk_velocity", state.stored_bulk_velocity)):
        if table is not None:
            section[key] = f"{key}.npy"
            tables[section[key]] = table
    return section


def _target_section(problem: Problem) -> dict[str, Any]:
    modes = [target for target in problem.targets if isinstance(target, Mode)]
    bands = [target for target in problem.targets if isinstance(target, Band)]
    lists: dict[str, list[Any]] = {
        "mode": [list(mode.indices) for mode in modes],
        "band": [[band.low, band.high] for band in bands],
    }
    single = len(problem.targets) == 1
    section: dict[str, Any] = {
        key if single else f"{key}s": items[0] if single else items for key, items in lists.items() if items
    }
    guesses = [mode.expected for mode in modes] + [band.expected for band in bands]
    if None not in guesses:
        section["expected"] = guesses[0] if single else guesses
    return section
