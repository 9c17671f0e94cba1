"""The options that say which objects a command works on."""

import functools
import re
from collections.abc import Callable
from typing import Annotated

import typer

import fastprop as fp

_Ids = Annotated[
    list[str] | None,
    typer.Option(
        "--id",
        metavar="ID",
        help="Only this number, name, NAME* or designator. Repeat it, or use commas.",
    ),
]
_Properties = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A CSV file of areas, masses and coefficients."),
]
_Strict = Annotated[bool, typer.Option("--strict", help="Stop at a bad record; do not skip it.")]
_Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The files' code page, such as cp1251.")
]


def _catalog(
    default: "Callable[[], fp.Catalog]",
    /,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE",
            show_default=False,
            help="TLE, OMM, OPM, OEM or CSV files; - is stdin. Without any: a built-in catalog.",
        ),
    ] = None,
    synthetic: Annotated[
        int | None,
        typer.Option(metavar="N", help="Use N made-up objects in the public catalog's mix."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of --synthetic.  [default: 0]")
    ] = None,
    ids: _Ids = None,
    properties: _Properties = None,
    strict: _Strict = False,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Keep every record of an object, not the newest.")
    ] = False,
    encoding: _Encoding = None,
) -> "fp.Catalog":
    """The catalog that the options describe."""
    from fastprop._catalog.selection import rows_matching

    if files and synthetic is not None:
        raise fp.InputError(f"both {files[0]} and --synthetic are given; give one of them.")
    if seed is not None and synthetic is None:
        raise fp.InputError("--seed is for the synthetic catalog; add --synthetic N.")
    wanted = id_list(ids, "--id")
    built_in = default() if synthetic is None else fp.synthetic_catalog(synthetic, seed or 0)
    catalog = fp.load(
        files or built_in,
        properties=properties,
        strict=strict,
        keep_all=keep_all,
        encoding=encoding,
    )
    return catalog[rows_matching(catalog, wanted, "--id")] if wanted else catalog


def history_options(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="HISTORY", help="TLE or OMM files with several sets an object; - is stdin."
        ),
    ],
    ids: _Ids = None,
    properties: _Properties = None,
    strict: _Strict = False,
    encoding: _Encoding = None,
) -> "fp.Catalog":
    """Every record of the objects that the options describe."""
    return _catalog(
        fp.Catalog,
        files,
        ids=ids,
        properties=properties,
        strict=strict,
        keep_all=True,
        encoding=encoding,
    )


def _examples() -> "fp.Catalog":
    return fp.example_catalog()


def _examples_among_many() -> "fp.Catalog":
    """The five example satellites never meet, so a screening gives them company."""
    return fp.example_catalog() + fp.synthetic_catalog(5000)


catalog_options = functools.partial(_catalog, _examples)
screening_catalog_options = functools.partial(_catalog, _examples_among_many)


def id_list(values: list[str] | None, option: str) -> list[int | str]:
    """The distinct objects in a repeated option, each of whose values may hold several.

    Text stays whole, since only the catalog can tell whether a comma is part of a name.
    """
    wanted: list[int | str] = []
    for value in values or ():
        words = [word.strip() for word in value.split(",")]
        if not all(words):
            raise fp.InputError(
                f"{option} is {value!r}; give a catalog number such as 25544, a name or a "
                "designator."
            )
        are_numbers = all(re.fullmatch(r"-?[0-9]{1,18}", word) for word in words)
        wanted += map(int, words) if are_numbers else [value]
    return list(dict.fromkeys(wanted))
