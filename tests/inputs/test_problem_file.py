"""Problem files, overrides, examples and `prepare`."""

import json
from pathlib import Path

import numpy as np
import pytest

from vlasov_circuits.classical.solvers import solve
from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.examples import example_names, example_text, list_examples
from vlasov_circuits.inputs.prepare import prepare
from vlasov_circuits.inputs.problem_file import load_problem
from vlasov_circuits.model.observables import power
from vlasov_circuits.model.target import Band, Mode

DEMO = example_text("demo")


def facts(problem):
    maxima = [problem.force.maxima(index) for index in range(len(problem.durations))]
    constant = problem.initial.norm_constant(problem.grid)
    return (
        problem.grid,
        problem.durations,
        maxima,
        constant,
        problem.targets,
        problem.accuracy,
        problem.physical_units,
    )


@pytest.mark.parametrize("name", example_names())
def test_examples_work_when_saved_elsewhere_or_prepared(name, tmp_path):
    problem = load_problem(name)
    (tmp_path / "saved.toml").write_text(example_text(name), encoding="utf-8")
    assert facts(load_problem(tmp_path / "saved.toml")) == facts(problem)
    prepared = load_problem(prepare(problem, tmp_path / "plain"))
    assert facts(prepared) == facts(problem)
    assert prepared.title == list_examples()[name]
    assert json.loads(json.dumps(problem.settings)) == problem.settings
    if problem.has_data:
        assert np.array_equal(solve(prepared), solve(problem))


def test_prepare_keeps_tables_and_spectra_and_spares_a_users_file(tmp_path):
    np.save(tmp_path / "f.npy", np.random.default_rng(0).random((3, 64, 64)))
    spectrum = {"target.modes": [[1], [-2]], "target.bands": [[3, 10]], "target.expected": [1, 2, 3]}
    problem = load_problem("demo", {"initial.kind": "table", "initial.path": tmp_path / "f.npy", **spectrum})
    assert problem.targets == (Mode((1,), 1), Mode((-2,), 2), Band(3, 10, 3))
    assert problem.power_spectrum(12.0, problem.targets[2]) == 2.0 * 12 / 6
    path = prepare(problem, tmp_path)
    assert facts(load_problem(prepare(load_problem(path), tmp_path))) == facts(problem)
    path.write_text(DEMO)
    with pytest.raises(InputError, match="not written by"):
        prepare(problem, tmp_path)


@pytest.mark.parametrize("prepared_before", [False, True])
def test_prepare_never_replaces_a_users_array(prepared_before, tmp_path):
    if prepared_before:
        prepare("demo", tmp_path)
    np.save(tmp_path / "force.npy", np.arange(3))
    with pytest.raises(InputError, match=r"force\.npy exists"):
        prepare("cube", tmp_path)
    assert np.load(tmp_path / "force.npy").tolist() == [0, 1, 2]


@pytest.mark.parametrize(("points", "expected"), [(4, 5.031541317e-5), (8, 1.575684822e-4)])
def test_n_body_field(points, expected):
    path = Path(__file__).parents[3] / "shared/problems/nbody.toml"
    if not path.exists():
        pytest.skip("the N-body force tables are not part of the repository")
    problem = load_problem(
        path, [f"grid.position_points={points}", f"force.path=../data/forces/force_{points}.npy"]
    )
    assert power(problem, solve(problem), problem.targets[0]) == pytest.approx(expected, rel=1e-9)


def test_an_override_replaces_its_alternative():
    problem = load_problem(
        "demo", ["accuracy.absolute=1e-5", "target.band=[3, 7]", "time.durations=[1, 2]", "title=1"]
    )
    assert (problem.accuracy.absolute, problem.accuracy.relative) == (1e-5, None)
    assert (problem.targets, problem.durations, problem.title) == ((Band(3, 7),), (1, 2), "1")
    bound = load_problem("demo", {"force.maximum": np.float32(2), "force.kind": "bound", "time.slices": 4})
    assert (bound.force.maxima(3), bound.has_data, bound.initial.has_contrast) == ((2,), False, True)


@pytest.mark.parametrize(
    "data",
    [
        DEMO.encode("utf-8-sig"),
        DEMO.encode("utf-16"),
        DEMO.encode("utf-16-be"),
        DEMO.replace("\n", "\r\n").encode(),
        DEMO.upper().encode(),
        DEMO.replace("= 64", "= 64.0").encode(),
        ("# Université\n" + DEMO).encode("cp1252"),
    ],
    ids=["mark", "utf-16", "unmarked", "windows", "capitals", "floats", "code page"],
)
def test_files_as_people_save_them(data, tmp_path):
    (tmp_path / "p.toml").write_bytes(data)
    assert facts(load_problem(tmp_path / "p.toml")) == facts(load_problem("demo"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[grid]", "[grid", "not valid TOML.*line 4"),
        ("0.2", "2.0D-1", "exponents with e"),
        ("0.2", "0,2", "decimal point"),
        ("position_points", "position_pionts", "did you mean 'position_points'"),
        ("[accuracy]", "[acuracy]", "did you mean 'accuracy'"),
        ("sigma = 0.1", "sigma = 0.1\nSigma = 0.2", "twice"),
        ("sigma = 0.1", "", "initial.sigma is missing"),
        ("sigma = 0.1", "sigma = 0.1\nduration = 1", r"belongs in \[time\]"),
        ("[time]", "[cosmology]\n[time]", "needs a force of kind"),
        ("[time]", "#" * 2**22, "limit is 4 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text_is_refused(old, new, message, tmp_path):
    (tmp_path / "p.toml").write_text(DEMO.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_problem(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("grid.position_points=48", "power of two"),
        ("grid.position_points=64.5", "position_points.*integer"),
        ("grid.dimensions=true", "number"),
        ("grid.box_size=nan", "box_size.*finite"),
        ("force.kind=sin", "did you mean 'sine'"),
        ("force.kind=table force.path=absent.npy", "absent.npy does not exist"),
        ("initial.sigma=1e-5", "initial state is zero"),
        ("target.mode=[0]", "zero mode"),
        ("target.mode=[40]", "outside the grid"),
        ("target.mode=[1,0]", "one index for each"),
        ("target.band=[3.2,6.2]", "empty"),
        ("target.band=[7,3]", "empty"),
        ("target.band=[3,7] target.mode=[1]", "exactly one"),
        ("accuracy.relative=0.1 accuracy.absolute=0.1", "exactly one"),
        ("accuracy.confidence=95", "between 0 and 1"),
        ("time.slices=1000000000000", "limit"),
        ("time.duration=-1", "greater than 0"),
        ("format=2", "format = 1"),
        ("grid", "section.key=value"),
    ],
)
def test_bad_values_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_problem("demo", overrides.split())


def test_a_missing_problem_lists_the_examples():
    with pytest.raises(InputError, match=r"not found.*demo"):
        load_problem("absent.toml")
