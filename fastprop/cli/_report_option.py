"""--report, for the commands that give conjunctions."""

from typing import Annotated

import typer

import fastprop as fp
from fastprop.cli._files import require_file

ReportFile = Annotated[
    str | None,
    typer.Option(
        "--report", metavar="FILE", help="An .html page to sort and filter the events, with plots."
    ),
]


def require_report(name: str | None) -> None:
    """Refuse a name that cannot take the page, before the work begins."""
    if name is not None:
        require_file(name, "--report", [".html"])


def save_report(name: str | None, hits: "fp.Conjunctions") -> list[str]:
    """Write the page if one is wanted, and return its line for the command's summary."""
    if name is None:
        return []
    hits.save(name)
    return [f"report   {name}"]
