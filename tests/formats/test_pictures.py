import numpy as np
import pytest
from matplotlib.image import imread

from vlasov_circuits.api.estimate import estimate
from vlasov_circuits.errors import InputError
from vlasov_circuits.formats.pictures import save_figures, titled_figure
from vlasov_circuits.gates.logic import And


def example(*texts):
    figure = titled_figure(3, 2, *texts)
    figure.subplots().plot([0, 1])
    return {"line": figure}


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_each_format_is_written_and_repeats(tmp_path, kind, start):
    for folder in "ab":
        save_figures(example("Title", "Subject", "Note"), tmp_path / folder, kind)
    first, second = ((tmp_path / folder / f"line.{kind}").read_bytes() for folder in "ab")
    assert first.startswith(start) and first == second and b"/Type3" not in first


def test_hidden_titles_leave_no_mark_but_stay_in_the_metadata(tmp_path):
    save_figures(example("One <&>", "Subject", "8 points"), tmp_path / "a", titles=False)
    save_figures(example("Another", ""), tmp_path / "b", titles=False)
    assert np.array_equal(imread(tmp_path / "a/line.png"), imread(tmp_path / "b/line.png"))
    assert b"One <&> Subject; 8 points" in (tmp_path / "a/line.png").read_bytes()


def test_an_unknown_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="png, pdf, svg, not 'jpg'"):
        estimate(And()).save(tmp_path, figure_format="jpg")
    assert not list(tmp_path.iterdir())
