"""Text that fits the terminal, and survives its encoding."""

import io
import re
import shutil
import sys
import textwrap

from fastprop._report.table import WIDTH

SHORTENED = "Names are shortened to fit; a wider terminal or COLUMNS=120 shows more."


def tolerate_any_encoding() -> None:
    """Print ? for a character that stdout's encoding lacks. Python's stderr escapes them."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def width() -> int:
    """80 columns, or those of a wider terminal or of the variable COLUMNS."""
    return max(shutil.get_terminal_size().columns, WIDTH)


def wrapped(text: str, label: str = "") -> str:
    """Text in lines that fit, all indented by the width of the label on the first."""
    counts_kept_whole = re.sub(r"(?<=\d) (?=[a-z])", "\N{NO-BREAK SPACE}", text)
    lines = textwrap.fill(
        counts_kept_whole,
        width(),
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\N{NO-BREAK SPACE}", " ")
