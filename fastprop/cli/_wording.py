"""The library's messages in the words of the command line.

The library names its own arguments. An option has the name of its argument without the unit:
`--reentry-altitude` for `reentry_altitude_km`. So a new option needs no entry here, unless it
breaks that rule. Only the places where a message names an argument are rewritten, and so names of
files, columns and objects stay as they are.
"""

import re
from collections.abc import Collection

_NAMED_OTHERWISE = {
    "times": "--duration",
    "step_s": "--rk4-step",
    "primaries": "--primary",
    "ids": "--id",
    "id1": "--pair",
    "id2": "--pair",
    "n": "--synthetic",
}
# Advice on a mistake that only a program can make, and what helps on the command line.
_ADVICE = {
    "Give seconds from the start, not a timestamp.": "Shorten it, or move --start.",
    "set. Load the file with --keep-all.": "set. Give a file with several sets an object.",
}
_UNITS = {"_km3_s2": "km^3/s^2", "_km": "km", "_s": "seconds"}

_NAME = r"[a-z][a-z0-9_]*"
_SUBJECT = re.compile(
    rf"^(?P<lead>unknown )?(?P<name>{_NAME})(?:\[\d+\])?"
    r"(?=(?P<verb> is | has | holds | reaches |: no | ['\"]))"
)
_KEYWORD = rf"(?P<name>{_NAME})=(?P<value>True|\"[^\"]*\"|\[[^\]]*\]|[\w:+-]+(?:\.\d+)?)"
_SETTING = re.compile(rf"(?<![^ ]){_KEYWORD}")
_CALL = re.compile(rf"(?<![^ ])[A-Za-z][\w.]*\((?:{_NAME}, )*{_KEYWORD}\)")
_SAID_TWICE = re.compile(r"(--[\w-]+(?: [\w:+.-]+)?),? or (?:with )?\1(?![\w-])")


def in_options(message: str, options: Collection[str]) -> str:
    """The message with the command's options in the place of the library's arguments."""

    def subject(match: re.Match[str]) -> str:
        if (option := _option_for(match["name"], options)) is None:
            return match[0]
        # The value that follows is in the argument's unit, which may not be the one typed.
        unit = _UNITS.get(_unit_ending(match["name"])) if match["verb"] == " is " else None
        return f"{match['lead'] or ''}{option}{f' in {unit}' if unit else ''}"

    def setting(match: re.Match[str]) -> str:
        if (option := _option_for(match["name"], options)) is None:
            return match[0]
        value = match["value"].strip('"[]')
        return option if value in ("True", "...") else f"{option} {value}"

    message = _SETTING.sub(setting, _CALL.sub(setting, _SUBJECT.sub(subject, message)))
    for to_a_program, to_a_user in _ADVICE.items():
        message = message.replace(to_a_program, to_a_user)
    return _SAID_TWICE.sub(r"\1", message)


def _option_for(name: str, options: Collection[str]) -> str | None:
    by_rule = "--" + name.removesuffix(_unit_ending(name)).replace("_", "-")
    option = _NAMED_OTHERWISE.get(name, by_rule)
    return option if option in options else None


def _unit_ending(name: str) -> str:
    return next((ending for ending in _UNITS if name.endswith(ending)), "")
