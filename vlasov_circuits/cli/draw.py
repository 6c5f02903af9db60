"""The `draw` command."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from vlasov_circuits.cli.figures import Titles
from vlasov_circuits.cli.shared import Request, problem_command


@problem_command
def draw(
    request: Request,
    part: Annotated[
        str,
        typer.Option(help="overview, preparation, grover, phase-estimation, kick, row-oracle, …"),
    ] = "overview",
    depth: Annotated[int, typer.Option(help="How many levels to open; 0 is one box.")] = 1,
    output: Annotated[
        Path | None, typer.Option(help="The file to write: .svg, .png, .pdf, .tex or .txt.")
    ] = None,
    titles: Titles = True,
) -> None:
    """Draw a circuit diagram, on the terminal or into a file."""
    from vlasov_circuits.api.draw import draw as draw_part

    diagram = draw_part(request.problem(), output, request.options, part=part, depth=depth, titles=titles)
    record = {"output": output and str(output), "part": part, "depth": depth, **diagram.as_dict()}
    if output:
        size = f"wires: {len(record['wires'])}, boxes: {record['boxes']}"
        request.show(record, f"Wrote {output}: {part} at depth {depth} ({size})")
    else:
        request.show(record, diagram.text(shutil.get_terminal_size((120, 24)).columns))
