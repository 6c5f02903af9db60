"""The `estimate` command."""

from pathlib import Path
from typing import Annotated

import typer

from vlasov_circuits.cli.shared import Request, problem_command


@problem_command
def estimate(
    request: Request,
    physical: Annotated[
        bool, typer.Option("--physical", help="Add surface-code qubits and run time, from the QDK.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option(help="A folder for the JSON, an HTML report, a CSV and a LaTeX table.")
    ] = None,
) -> None:
    """Count a problem's qubits and gates on a fault-tolerant computer, at any size."""
    from vlasov_circuits.api.estimate import estimate as estimate_problem
    from vlasov_circuits.files import check_folder

    problem = request.problem()
    if output:
        check_folder(output)
    result = estimate_problem(problem, request.options, physical=physical)
    if output:
        result.save(output)
    request.show(result.as_dict(), result)
