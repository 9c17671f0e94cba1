"""The options that say where a command writes a catalog."""

from dataclasses import dataclass
from typing import Annotated

import typer

import fastprop as fp


@dataclass(frozen=True)
class CatalogFiles:
    """The format of each file; "-" is standard output."""

    formats: dict[str, str]

    def check_numbers(self, catalog: "fp.Catalog") -> None:
        """Refuse, before a long fit, the ids that a TLE cannot hold."""
        from fastprop._catalog.catalog import columns_of
        from fastprop._io.write.tle import tle_numbers

        if {"tle", "3le"} & {*self.formats.values()}:
            tle_numbers(columns_of(catalog))

    def save(self, catalog: "fp.Catalog") -> list[str]:
        """Write each file, and give lines for the summary."""
        for name, format in self.formats.items():
            catalog.save(name, format=format)
        records = "1 record" if len(catalog) == 1 else f"{len(catalog):,} records"
        return [
            f"output   {'stdout' if name == '-' else name}: {records}, as {format}"
            for name, format in self.formats.items()
        ]


def catalog_file_options(
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            show_default=False,
            help="A .tle or .3le; an OMM as .csv, .json, .xml or .kvn; or a .npz. Repeat it for "
            "several.  [default: 3LE on stdout]",
        ),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="tle, 3le, csv, json, xml, kvn or npz, whatever the file's name.",
        ),
    ] = None,
) -> CatalogFiles:
    """The files, checked before any work is done."""
    from fastprop._io.write.catalog_file import catalog_format

    return CatalogFiles(
        {
            name: catalog_format(name, format or ("3le" if name == "-" else None))
            for name in out or ["-"]
        }
    )
