"""The settings of the manual's site, and its two generated references."""

import inspect
import re
from pathlib import Path

import latex2mathml.converter
import typer.main
from docutils import nodes
from typer.testing import CliRunner

import vlasov_circuits
from vlasov_circuits import blocks, cli

project, release = "vlasov-circuits", vlasov_circuits.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
exclude_patterns = ["_build"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role = "code"
# In this style an entry may explain several names together.
napoleon_custom_sections = [("Registers", "params_style"), ("Attributes", "params_style")]
napoleon_use_param = False
autodoc_typehints, autodoc_member_order, autodoc_inherit_docstrings = "none", "bysource", False
autodoc_preserve_defaults = True
html_theme, html_title = "furo", f"{project} {release}"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_show_sphinx = False
# MathML needs no script and no font from another site.
html_math_renderer = "mathml"
copybutton_exclude = ".gp, .go"

REFERENCE = Path(__file__).parent / "reference"
# These are what a user calls on, or subclasses, so their methods are listed too.
WITH_MEMBERS = ("Compilation", "Hardware", "Block", "BlockEncoding", "Builder", "Style")


def api_page(module, title: str, introduction: str) -> str:
    lines = [title, "=" * len(title), "", introduction, "", f".. currentmodule:: {module.__name__}", ""]
    for name in module.__all__:
        kind = "autoclass" if inspect.isclass(getattr(module, name)) else "autofunction"
        # The base class would show the arguments of Qiskit's `Gate`, which no block takes.
        signature = "(...)" if name == "Block" else ""
        lines += [f".. {kind}:: {name}{signature}", *(["   :members:"] if name in WITH_MEMBERS else []), ""]
    return "\n".join(lines)


def commands_page() -> str:
    lines = ["# Commands", ""]
    for name in typer.main.get_command(cli.app).commands:
        printed = CliRunner().invoke(cli.app, [name, "--help"], prog_name=project).output
        lines += [f"## {name}", "", "```text", printed.rstrip(), "```", ""]
    return "\n".join(lines)


def write_references(app) -> None:
    REFERENCE.mkdir(exist_ok=True)
    pages = {
        "commands.md": commands_page(),
        "api.rst": api_page(
            vlasov_circuits, "Functions", "The examples follow `import vlasov_circuits as vc`."
        ),
        "blocks.rst": api_page(
            blocks,
            "Blocks",
            "The examples follow `import vlasov_circuits as vc` and `from vlasov_circuits.blocks import *`.",
        ),
    }
    for name, text in pages.items():
        (REFERENCE / name).write_text(text, encoding="utf-8")


def escape_kets(app, what, name, value, options, lines: list[str]) -> None:
    """Docstrings use | as mathematics, where reStructuredText would read a substitution."""
    for number, line in enumerate(lines):
        if ">>>" not in line:
            lines[number] = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)


def as_mathml(translator, node) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = latex2mathml.converter.convert(node.astext(), display=display)
    translator.body.append(
        f'<div style="overflow-x: auto">{formula}</div>' if display == "block" else formula
    )
    raise nodes.SkipNode


def setup(app) -> None:
    app.connect("builder-inited", write_references)
    app.connect("autodoc-process-docstring", escape_kets, priority=100)
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
