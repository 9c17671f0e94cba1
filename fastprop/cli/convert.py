"""fastprop convert: a catalog in another format."""

import sys
from typing import Annotated

import typer

import fastprop as fp
from fastprop.cli._catalog_files import CatalogFiles, catalog_file_options
from fastprop.cli._catalog_options import conversion_options
from fastprop.cli._groups import with_options


@with_options(files_out=catalog_file_options, catalog=conversion_options)
def convert(
    catalog: "fp.Catalog",
    files_out: CatalogFiles,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="No summary.")] = False,
) -> None:
    """Write element sets as TLE, 3LE or OMM, states as CSV, or any catalog as .npz."""
    lines = files_out.save(catalog)
    if not quiet:
        print(*lines, sep="\n", file=sys.stderr)
