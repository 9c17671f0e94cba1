"""The parts of the docs that scripts write: what stands between a pair of marker comments."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def read_section(page: Path, name: str) -> str:
    """The text between the markers; empty if the page or the markers are not there."""
    found = page.exists() and _section(name).search(page.read_text("utf-8"))
    return found[1] if found else ""


def write_section(page: Path, name: str, text: str) -> None:
    """Replace the text between the markers, which go at the end of a page that lacks them."""
    old = page.read_text("utf-8") if page.exists() else f"# {page.stem.capitalize()}\n"
    marked = f"<!-- {name}: begin -->\n{text}\n<!-- {name}: end -->"
    new, replaced = _section(name).subn(lambda _: marked, old)
    page.write_text(new if replaced else f"{old}\n{marked}\n", "utf-8")


def save_image(figure: Figure, name: str, dpi: int = 100) -> None:
    """Save a plot in docs/images with a palette, which takes a third of the bytes."""
    figure.savefig(drawn := io.BytesIO(), dpi=dpi)
    (DOCS / "images").mkdir(exist_ok=True)
    small = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / name, optimize=True)


def _section(name: str) -> re.Pattern[str]:
    return re.compile(f"<!-- {name}: begin -->\n(.*?)\n?<!-- {name}: end -->", re.DOTALL)
