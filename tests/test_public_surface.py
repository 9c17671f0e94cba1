"""What is public stays as it is. A new name or flag gets a new line in public_surface.txt."""

import enum
import inspect
from pathlib import Path

import typer.main

import fastprop as fp
from fastprop.cli import app

PINNED = Path(__file__).with_name("public_surface.txt")


def arguments(name, function):
    """A line an argument, so that a new option adds a line and changes none."""
    yield name
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self":
            place = "keyword" if argument.kind is argument.KEYWORD_ONLY else position
            yield f"{name} {place}: {argument.replace(annotation=argument.empty)}"


def members(name, kind):
    yield name
    for base in (fp.Report, ValueError, UserWarning, int, tuple):
        if issubclass(kind, base) and kind is not base:
            yield f"{name} is a {base.__name__}"
    ours = [base for base in kind.__mro__ if base.__module__.startswith("fastprop")]
    for member in {x for base in ours for x in (*vars(base), *inspect.get_annotations(base))}:
        value = getattr(kind, member, None)
        if isinstance(value, enum.Enum):
            yield f"{name}.{member} = {value.value}"
        elif not member.startswith("_"):
            yield from (
                arguments(f"{name}.{member}", value)
                if inspect.isroutine(value) and callable(value)
                else [f"{name}.{member}"]
            )


def surface():
    for prefix, module in (("fp", fp), ("fp.plot", fp.plot)):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing):
                yield from members(f"{prefix}.{name}", thing)
            elif inspect.isfunction(thing):
                yield from arguments(f"{prefix}.{name}", thing)
    for kind in (fp.DensityTable, fp.Forces, fp.GaussJackson, fp.LobattoGrid, fp.RK4, fp.RK45):
        yield from arguments(f"fp.{kind.__name__}", kind)
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        for option in command.params:
            yield from (
                " ".join(f"fastprop {name} {flag}".split())
                for flag in option.opts + option.secondary_opts
            )


def test_the_public_names_arguments_and_flags_are_the_pinned_ones():
    now, pinned = set(surface()), set(PINNED.read_text("utf-8").splitlines())
    assert sorted(pinned - now) == [], "a release must not take these away"
    assert sorted(now - pinned) == [], "if these are to be public for good, add them"
