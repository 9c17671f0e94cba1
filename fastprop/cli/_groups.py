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
    and `functools.partial` changes a group's defaults. An option's annotation must not be in
    quotes. That of `catalog`, and that of a group's result, may be: they are never evaluated.
    A command gets the value of a group's option too by having a parameter of its name.
    """

    def decorate(command: Command) -> Command:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}
        options: list[inspect.Parameter] = []
        own = inspect.signature(command).parameters
        shared = {name for group in members.values() for name in group if name in own} - {*groups}
        for name, parameter in own.items():
            if name not in shared:
                options += members[name].values() if name in groups else [parameter]
        options = [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]

        @functools.wraps(command)
        def expanded(**given: Any) -> None:
            results = {name: given[name] for name in shared}
            for name, group in groups.items():
                arguments = {option: given.pop(option) for option in members[name]}
                results[name] = group(**arguments)
            command(**given, **results)

        # Typer reads both. The signature is in `vars`, which a further `functools.wraps` copies;
        # from Python 3.14 on it does not copy annotations that were assigned.
        vars(expanded)["__signature__"] = inspect.Signature(options)
        expanded.__annotations__ = {option.name: option.annotation for option in options}
        return expanded

    return decorate
