"""The options that say which objects a command works on."""

import functools
import re
import warnings
from collections.abc import Callable
from typing import Annotated, Any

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
    typer.Option(metavar="FILE", help="A CSV file of areas, masses, coefficients and radii."),
]
_Strict = Annotated[bool, typer.Option("--strict", help="Stop at a bad record; do not skip it.")]
_Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The files' code page, such as cp1251.")
]


_Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        show_default=False,
        help="Element sets, states or ephemerides, or a folder of them; - is stdin. Without any: "
        "a built-in catalog.",
    ),
]
_Synthetic = Annotated[
    int | None, typer.Option(metavar="N", help="Use N made-up objects in the public catalog's mix.")
]
_Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of --synthetic.  [default: 0]")
]
_KeepAll = Annotated[
    bool, typer.Option("--keep-all", help="Keep every record of an object, not the newest.")
]
_AsOf = Annotated[
    str | None, typer.Option(metavar="TIME", help="Leave out the records with later epochs.")
]
_AsEphemeris = Annotated[
    bool, typer.Option("--as-ephemeris", help="Follow an object's states in a CSV file.")
]
_Manoeuvres = Annotated[
    str | None, typer.Option(metavar="FILE", help="A CSV file of burns to fly.")
]
_OpmManoeuvres = Annotated[
    bool, typer.Option("--opm-manoeuvres", help="Fly the burns that an OPM lists.")
]
_CatalogNumbers = Annotated[
    list[str] | None,
    typer.Option(
        "--catalog-number",
        metavar="FILE=N",
        help="Give a file's object, or a named one, its catalog number. Repeat it for more.",
    ),
]


def _catalog(
    default: "Callable[[], fp.Catalog]",
    /,
    files: _Files = None,
    synthetic: _Synthetic = None,
    seed: _Seed = None,
    ids: _Ids = None,
    properties: _Properties = None,
    strict: _Strict = False,
    keep_all: _KeepAll = False,
    encoding: _Encoding = None,
    as_of: _AsOf = None,
    history: Annotated[
        str | None,
        typer.Option(
            metavar="nearest|latest",
            help="Fly an object by its nearest, or its latest earlier, element set at each time.",
        ),
    ] = None,
    as_ephemeris: _AsEphemeris = False,
    manoeuvres: _Manoeuvres = None,
    opm_manoeuvres: _OpmManoeuvres = False,
    catalog_numbers: _CatalogNumbers = None,
) -> "fp.Catalog":
    """The catalog that the options describe. With --history, it keeps the earlier sets."""
    from fastprop._base.checks import one_of
    from fastprop._catalog.history_rules import RULES

    if files and synthetic is not None:
        raise fp.InputError(f"both {files[0]} and --synthetic are given; give one of them.")
    if seed is not None and synthetic is None:
        raise fp.InputError("--seed is for the synthetic catalog; add --synthetic N.")
    if history is not None:
        one_of(history, "--history", RULES)
    wanted = id_list(ids, "--id")
    built_in = default() if synthetic is None else fp.synthetic_catalog(synthetic, seed or 0)
    catalog = fp.load(
        files or built_in,
        properties=properties,
        strict=strict,
        keep_all=keep_all or as_of is not None or history is not None,
        encoding=encoding,
        as_ephemeris=as_ephemeris,
        opm_manoeuvres=opm_manoeuvres,
        catalog_numbers=_numbers_by_key(catalog_numbers),
    )
    if as_of is not None or history is not None:
        catalog = _chosen_records(catalog, as_of, keep_all, keeps_sets=history is not None)
    if manoeuvres is not None:
        catalog = fp.load(
            catalog, manoeuvres=manoeuvres, strict=strict, keep_all=True, encoding=encoding
        )
    return selected(catalog, wanted)


def selected(catalog: "fp.Catalog", wanted: list[int | str]) -> "fp.Catalog":
    """The objects that --id names, or all without it."""
    from fastprop._catalog.selection import rows_matching

    return catalog[rows_matching(catalog, wanted, "--id")] if wanted else catalog


def _numbers_by_key(values: list[str] | None) -> dict[str, str]:
    numbers: dict[str, str] = {}
    for value in values or ():
        key, _, number = (part.strip() for part in value.rpartition("="))
        if not key or numbers.setdefault(key, number) != number:
            raise fp.InputError(
                f"--catalog-number is {value!r}; give each file or name one number, as in "
                "ours.e=25544."
            )
    return numbers


def _chosen_records(
    catalog: "fp.Catalog", as_of: str | None, keep_all: bool, keeps_sets: bool
) -> "fp.Catalog":
    """Of all records up to a date, those that `load` would keep; and perhaps earlier sets."""
    import numpy as np

    from fastprop._catalog.catalog import catalog_of, columns_of
    from fastprop._catalog.history import newest_rows, one_instant, rows_as_of
    from fastprop._io.read.ephemerides.arcs import with_joined_arcs
    from fastprop._io.read.precedence import without_replaced_sets
    from fastprop._propagators.sources import has_mean_elements

    columns = columns_of(catalog)
    if as_of is not None:
        instant = one_instant(as_of, "--as-of")
        known = columns.ids[rows_as_of(columns, as_of)]
        if len(later := np.flatnonzero(~np.isin(columns.ids, known))):
            count = len(np.unique(columns.ids[later]))
            more = f", as are {count - 1:,} more" if count > 1 else ""
            message = f"{columns.label(later[0])} has no record by {as_of}, and is left out{more}."
            warnings.warn(message, fp.InputWarning, stacklevel=2)
        columns = columns[columns.epochs <= instant]
    if not keep_all:
        columns = without_replaced_sets(with_joined_arcs(columns))
        rows = newest_rows(columns, int(np.iinfo(np.int64).max))
        if keeps_sets:
            is_set = has_mean_elements(columns)
            by_sets = columns.ids[rows[is_set[rows]]]
            earlier = np.flatnonzero(is_set & np.isin(columns.ids, by_sets))
            rows = np.union1d(rows, earlier)
        columns = columns[rows]
    return catalog_of(columns, catalog.rejected)


def objects_of(catalog: "fp.Catalog", history: str | None) -> "fp.Catalog":
    """The rows that a run with this `history` reports, to choose objects among."""
    from fastprop._catalog.catalog import catalog_of, columns_of
    from fastprop._catalog.history_rules import with_histories

    with warnings.catch_warnings(action="ignore", category=fp.InputWarning):  # the run gives them
        return catalog_of(with_histories(columns_of(catalog), history), catalog.rejected)


def records_of(catalog: "fp.Catalog", chosen: "fp.Catalog", history: str | None) -> "fp.Catalog":
    """What a run needs for some of `objects_of`: with a history, all their records."""
    if history is None:
        return chosen
    ids = dict.fromkeys(chosen.ids.tolist())
    return catalog[[row for id in ids for row in (catalog.ids == id).nonzero()[0].tolist()]]


def study_catalog_options(
    files: _Files = None,
    synthetic: _Synthetic = None,
    seed: _Seed = None,
    ids: _Ids = None,
    properties: _Properties = None,
    strict: _Strict = False,
    keep_all: _KeepAll = False,
    encoding: _Encoding = None,
    as_of: _AsOf = None,
) -> "fp.Catalog":
    """The catalog that the options describe, in free flight from one record each."""
    return _catalog(
        _examples, files, synthetic, seed, ids, properties, strict, keep_all, encoding, as_of
    )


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


def lifetime_catalog_options(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE", show_default=False, help="Orbits, with all their sets; - is stdin."
        ),
    ] = None,
    ids: _Ids = None,
    properties: _Properties = None,
    strict: _Strict = False,
    encoding: _Encoding = None,
    manoeuvres: _Manoeuvres = None,
) -> "fp.Catalog | None":
    """Every record of the objects that the options describe; None without a file."""
    if not files:
        if ids or properties or manoeuvres:
            raise fp.InputError("--id, --properties and --manoeuvres are for files; give one.")
        return None
    chosen: dict[str, Any] = {"ids": ids, "properties": properties, "manoeuvres": manoeuvres}
    return _catalog(fp.Catalog, files, strict=strict, keep_all=True, encoding=encoding, **chosen)


def conversion_options(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="What to convert, or a folder; - is stdin.")
    ],
    ids: _Ids = None,
    newest: Annotated[
        bool, typer.Option("--newest", help="Keep only the newest record of each object.")
    ] = False,
    as_of: _AsOf = None,
    properties: _Properties = None,
    strict: _Strict = False,
    encoding: _Encoding = None,
    as_ephemeris: _AsEphemeris = False,
    manoeuvres: _Manoeuvres = None,
    opm_manoeuvres: _OpmManoeuvres = False,
    catalog_numbers: _CatalogNumbers = None,
) -> "fp.Catalog":
    """Every record in the files, unless the options choose among them."""
    return _catalog(
        fp.Catalog,
        files,
        ids=ids,
        properties=properties,
        strict=strict,
        keep_all=not newest,
        encoding=encoding,
        as_of=as_of,
        as_ephemeris=as_ephemeris,
        manoeuvres=manoeuvres,
        opm_manoeuvres=opm_manoeuvres,
        catalog_numbers=catalog_numbers,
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
