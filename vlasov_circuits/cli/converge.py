"""The `converge` command."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from vlasov_circuits.cli.figures import FigureFormat, Titles
from vlasov_circuits.cli.shared import Request, problem_command, progress_bar


@problem_command
def converge(
    request: Request,
    tolerance: Annotated[
        float | None,
        typer.Option(help="The relative difference from the continuum; by default the problem's accuracy."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="A folder for problem.toml, the JSON, a CSV and a figure.")
    ] = None,
    scheme: Annotated[Literal["spectral", "central"] | None, typer.Option(help="Keep to one scheme.")] = None,
    grid_qubits: Annotated[int | None, typer.Option(help="Try no grid with more qubits than this.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the continuum's particles.")] = 0,
    figure_format: FigureFormat = "png",
    titles: Titles = True,
) -> None:
    """Find the grid with the fewest Toffolis that is close to the continuum."""
    from vlasov_circuits.api.converge import converge as converge_problem
    from vlasov_circuits.classical.convergence.writing import problem_path

    problem = request.problem()
    if output:
        problem_path(output)
    with progress_bar() as progress:
        result = converge_problem(
            problem,
            request.options,
            tolerance=tolerance,
            scheme=scheme,
            grid_qubits=grid_qubits,
            seed=seed,
            progress=progress,
        )
    request.show(result.as_dict(), result)
    if output:
        result.save(output, figure_format=figure_format, titles=titles)
    if not result.met:
        raise typer.Exit(1)
