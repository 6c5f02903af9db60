"""An estimate as HTML, CSV and LaTeX. Users' text stays text in each."""

import base64
import csv
import io
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from html import escape
from itertools import accumulate
from typing import Any

from vlasov_circuits.formats.latex import escaped
from vlasov_circuits.formats.records import provenance, to_json
from vlasov_circuits.formats.text import printable
from vlasov_circuits.reports.estimate_sections import (
    COUNT_NAMES,
    Section,
    accuracy_asked,
    choices,
    count_columns,
    duration,
    sections,
    short,
)
from vlasov_circuits.resources.costing import Costing
from vlasov_circuits.resources.physical import PhysicalCost

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem; }
h3 { font-size: 1.5rem; overflow-wrap: anywhere; }
table { border-collapse: collapse; margin-top: 1.8rem; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15rem 0.45rem; vertical-align: top; }
th:first-child { width: 11.5rem; }
th { border-bottom: 2px solid #444; white-space: nowrap; }
tbody tr:nth-child(even) { background: #f3f4f6; }
p { color: #444; font-size: 0.9rem; margin: 0.5rem 0.45rem; }
img { width: 100%; margin-top: 1rem; }
details { margin-top: 2rem; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
"""
# The section that each figure follows, and the figure's description.
_FIGURES = {
    "One preparation": ("breakdown", "T gates and Cliffords of each subroutine"),
    "Error budget": ("error_budget", "The amplitude error of each source"),
    "Classical solver": ("comparison", "Quantum gates beside classical operations"),
}
_CSV_GROUPS = (
    "preparation",
    "total",
    "breakdown",
    "total_breakdown",
    "error_budget",
    "classical",
    "physical",
)


def _html_section(section: Section) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ("right" if index and section.numeric else "left" for index in range(len(cells)))
        inner = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for s, c in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>"

    headings, *body = section.rows
    lines = "".join(row(cells, "td") for cells in body)
    table = f"<table><thead>{row(headings, 'th')}</thead><tbody>{lines}</tbody></table>"
    notes = "".join(f"<p>{escape(note)}</p>" for note in section.notes)
    return f'<div style="overflow-x:auto">{table}</div>{notes}\n'


def _title(result: Costing) -> str:
    return printable(result.compilation.problem.title) or "Resource estimate"


def html_tables(result: Costing, after: Mapping[str, str] | None = None) -> str:
    """The tables alone, as Jupyter shows them. `after` holds HTML to follow the sections that it names."""
    warnings = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in result.warnings)
    tables = "".join(_html_section(part) + (after or {}).get(part.title, "") for part in sections(result))
    # The classes keep Jupyter's MathJax from reading a title as TeX.
    heading = (
        f"<h3>{escape(_title(result))}</h3><p>{escape(printable(result.compilation.problem.describe()))}</p>"
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{warnings}\n{tables}</div>'


def html_page(result: Costing) -> str:
    """One file with no scripts, which loads nothing."""
    from vlasov_circuits.formats.pictures import render
    from vlasov_circuits.reports.estimate_plots import figures

    drawn, images = figures(result, in_report=True), {}
    for section, (name, description) in _FIGURES.items():
        picture = io.BytesIO()
        render(drawn[name], picture, "svg")
        source = base64.b64encode(picture.getvalue()).decode()
        images[section] = f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">\n'
    problem = result.compilation.problem
    notes = "".join(f"<p>{escape(printable(note))}</p>" for note in problem.notes)
    inputs = escape(to_json(provenance(problem, result.compilation.options)))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(_title(result))}</title><style>{_STYLE}</style></head>\n"
        f"<body>{html_tables(result, images)}\n"
        f"<details><summary>Inputs and versions</summary>{notes}<pre>{inputs}</pre></details></body></html>\n"
    )


def _csv_rows(record: Mapping[str, Any]) -> Iterator[tuple[str, str, str, object]]:
    # A spreadsheet runs a cell that starts like a formula.
    for name in ("title", "description"):
        text = printable(record[name])
        yield "problem", "", name, "'" * text.lstrip().startswith(tuple("=+-@")) + text
    for name, value in record["options"].items():
        yield "options", "", name, value
    for name in ("logical_qubits", "queries", "preparations", "preparations_bound", "grover_calls", "shots"):
        yield "summary", "", name, record[name]
    for group in _CSV_GROUPS:
        for name, value in record.get(group, {}).items():
            if isinstance(value, dict):
                yield from (
                    (group, name, quantity, number)
                    for quantity, number in value.items()
                    if quantity != "assumptions"
                )
            elif isinstance(value, int | float):
                yield group, "", name, value


def csv_table(record: Mapping[str, Any]) -> str:
    """One exact figure on each line, under the names that the JSON gives them."""
    text = io.StringIO()
    csv.writer(text).writerows([("section", "subroutine", "quantity", "value"), *_csv_rows(record)])
    return text.getvalue()


def _latex_number(number: int | str) -> str:
    mantissa, _, exponent = (number if isinstance(number, str) else short(number)).partition("e")
    return rf"${mantissa}{{\times}}10^{{{exponent}}}$" if exponent else mantissa


def _words(text: str) -> str:
    """Text that may break at its spaces, cut short where TeX could no longer measure a caption."""
    pieces = [" " if character == " " else escaped(character) for character in " ".join(text.split())]
    kept = bisect_right(list(accumulate(map(len, pieces))), 1100)
    return "".join(pieces[:kept]) + escaped("…") * (kept < len(pieces))


def _physical_lines(cost: PhysicalCost | None, columns: int) -> Iterator[str]:
    if cost:
        time, _, unit = duration(cost.runtime_seconds).partition(" ")
        for label, value in (
            ("Physical qubits", _latex_number(cost.qubits)),
            ("Code distance", str(cost.code_distance)),
            ("Run time", f"{_latex_number(time)} {unit}"),
        ):
            yield rf"{label} & \multicolumn{{{columns}}}{{r}}{{{value}}} \\"
        yield r"\hline"


def latex_table(result: Costing) -> str:
    """A `table` for `\\input`, which needs no package."""
    names = count_columns(result)
    sums = {"One preparation": result.preparation, "Whole estimation": result.total}

    def lines(rows: Mapping[str, Any]) -> Iterator[str]:
        for label, counts in rows.items():
            numbers = (_latex_number(getattr(counts, name)) for name in names)
            yield " & ".join([label[0].upper() + label[1:], *numbers]) + r" \\"

    compilation = result.compilation
    caption = " ".join(
        [
            _words(_title(result)[:200].rstrip(".") + "."),
            _words(printable(compilation.problem.describe())),
            f"Gates of one preparation ({_words(choices(result))}), with {_latex_number(result.queries)}",
            f"{compilation.summary.query_name} on {_latex_number(result.logical_qubits)} logical qubits.",
            f"The whole estimation takes {_latex_number(result.preparations)} preparations on average,",
            f"for {_words(accuracy_asked(result))}.",
        ]
    )
    assumptions = " ".join(map(_words, result.physical.assumptions if result.physical else ()))
    size, gap = ("scriptsize", 1.5) if "qram_calls" in names else ("footnotesize", 3)
    return "\n".join(
        [
            r"\begin{table}",
            rf"\centering\{size}\setlength{{\tabcolsep}}{{{gap}pt}}\renewcommand{{\arraystretch}}{{1.15}}",
            rf"\caption{{{caption}}}\smallskip",
            rf"\begin{{tabular}}{{l{'r' * len(names)}}}",
            r"\hline",
            " & ".join(["Subroutine", *(COUNT_NAMES[name] for name in names)]) + r" \\",
            r"\hline",
            *lines(result.breakdown),
            r"\hline",
            *lines(sums),
            r"\hline",
            *_physical_lines(result.physical, len(names)),
            r"\end{tabular}",
            *([rf"\par\smallskip\parbox{{\linewidth}}{{{assumptions}}}"] if assumptions else []),
            r"\end{table}",
            "",
        ]
    )
