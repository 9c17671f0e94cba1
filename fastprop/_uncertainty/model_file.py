"""An uncertainty model as a JSON file."""

import json
from typing import Any

import numpy as np

from fastprop._base import checks
from fastprop._base.checks import Floats, Ints
from fastprop._base.errors import InputError
from fastprop._io.syntax.text_file import read_text_file
from fastprop._io.write.atomic import new_file, target_of
from fastprop._uncertainty.terms import AXES, KINDS, TERMS

FORMAT, VERSION = "fastprop uncertainty model", 1
LEAST_KM = 1e-6  # of the constant terms, which keep a covariance positive definite
LARGEST = 1e6
_WAY_OUT = "Give a file from UncertaintyModel.save or fastprop backtest --save-uncertainty."


def write_model(path: Any, coefficients: Floats, samples: Ints) -> None:
    target = target_of(path)
    if target.suffix.lower() != ".json":
        raise InputError(f"{path} does not end in .json, as an uncertainty model does. Rename it.")
    kinds = {
        kind: {"samples": count}
        | {axis: dict(zip(TERMS, row, strict=True)) for axis, row in zip(AXES, rows, strict=True)}
        for kind, count, rows in zip(KINDS, samples.tolist(), coefficients.tolist(), strict=True)
    }
    text = json.dumps({"format": FORMAT, "format_version": VERSION, "kinds": kinds}, indent=2)
    with new_file(target, len(text)) as file:
        file.write(f"{text}\n".encode())


def read_model(file: Any) -> tuple[Floats, Ints]:
    """The coefficients, and each kind's count of samples."""
    source = read_text_file(file, None)

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise InputError(f"{source.name} has {checks.shown(key)} twice. Keep one.")
            entries[key] = value
        return entries

    try:
        content = json.loads(source.text, object_pairs_hook=once_each, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"this is not JSON ({error.msg}). {_WAY_OUT}") from None
    except RecursionError:
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{source.name} is no uncertainty model. {_WAY_OUT}")
    version = checks.whole(content.get("format_version"), f"{source.name}: format_version", 1)
    if version > VERSION:
        raise InputError(
            f"{source.name} has the format version {version}, and this fastprop reads up to "
            f"{VERSION}. Upgrade fastprop."
        )
    *_, kinds = _entries(content, ("format", "format_version", "kinds"), source.name)
    coefficients, samples = np.empty((len(KINDS), len(AXES), len(TERMS))), []
    for k, kind in enumerate(_entries(kinds, KINDS, f"{source.name}: kinds")):
        place = f"{source.name}: {KINDS[k]}"
        count, *axes = _entries(kind, ("samples", *AXES), place)
        samples.append(checks.whole(count, f"{place}, samples", 0, 1e15))
        for i, axis in enumerate(axes):
            for j, value in enumerate(_entries(axis, TERMS, f"{place}, {AXES[i]}")):
                name, least = f"{place}, {AXES[i]}, {TERMS[j]}", 0 if j else LEAST_KM
                coefficients[k, i, j] = checks.number(value, name, least, LARGEST)
    return coefficients, np.array(samples)


def _integer(text: str) -> float:
    """A very long one becomes a float, which the checks of its range can take."""
    return int(text) if len(text) < 18 else float(text)


def _entries(value: Any, keys: tuple[str, ...], place: str) -> list[Any]:
    """The values of a JSON object that has just these keys."""
    wanted = f"Give an object with {', '.join(map(repr, keys))}."
    if not isinstance(value, dict):
        raise InputError(f"{place} is {checks.shown(value)}. {wanted}")
    if unknown := [key for key in value if key not in keys]:
        raise InputError(f"{place} has the unknown key {checks.shown(unknown[0])}. {wanted}")
    if missing := [key for key in keys if key not in value]:
        raise InputError(f"{place} lacks {missing[0]!r}. {wanted}")
    return [value[key] for key in keys]
