"""A command that says so when a repeated option would drop a file."""

import collections
import sys
from typing import Any

from typer.core import TyperCommand


class NamingDroppedFiles(TyperCommand):
    """Of an option that takes one value, the last counts. Where that is a file, it is said."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)  # parsing uses them up
        rest = super().parse_args(ctx, args)
        values, _, options = self.make_parser(ctx).parse_args(given)
        for option, count in collections.Counter(options).items():
            if count > 1 and option.metavar == "FILE" and not option.multiple:
                print(
                    f"warning: {option.opts[0]} is given {count} times, but takes one file. Only "
                    f"the last is used: {values[str(option.name)]}.",
                    file=sys.stderr,
                )
        return rest
