"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def with_options(**groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the options of other functions, and pass it what those return.

    After `@with_options(catalog=catalog_options)`, the parameters of `catalog_options` stand on
    the command line in the place of the command's `catalog`. Groups are called in the order given,
    and `functools.partial` changes a group's defaults.
    """

    def decorate(command: Command) -> Command:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}
        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for parameter in members.get(name, {name: own}).values()
        ]

        @functools.wraps(command)
        def expanded(**given: Any) -> None:
            made = {
                name: group(**{key: given.pop(key) for key in members[name]})
                for name, group in groups.items()
            }
            command(**given, **made)

        # Typer reads both.
        vars(expanded)["__signature__"] = inspect.Signature(parameters)
        expanded.__annotations__ = {each.name: each.annotation for each in parameters}
        return expanded

    return decorate
