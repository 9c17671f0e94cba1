"""Which source this process's kernels come from, noted before the first of them is imported."""

import hashlib
import sys
from pathlib import Path

_KERNELS = Path(__file__).parents[1]


def _stamps() -> dict[Path, tuple[int, int, int]]:
    """The size and dates of each file. They also show a change that has been undone since."""
    statuses = ((path, path.stat()) for path in sorted(_KERNELS.rglob("*.py")))
    return {path: (s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in statuses}


def _snapshot() -> tuple[dict[Path, tuple[int, int, int]], str]:
    """The stamps and a digest of the source. No stamps if they cannot vouch for the code."""
    if f"{__package__}.jit" in sys.modules:  # this is a reload, and older code is in memory
        return {}, ""
    try:
        stamps = _stamps()
        contents = [(path.relative_to(_KERNELS).as_posix(), path.read_bytes()) for path in stamps]
    except OSError:
        return {}, ""
    return stamps, hashlib.sha256(repr(contents).encode()).hexdigest()


_STAMPS, DIGEST = _snapshot()


def are_unchanged() -> bool:
    """Whether `DIGEST` still holds for every kernel, including one that is imported only now."""
    try:
        return bool(_STAMPS) and _stamps() == _STAMPS
    except OSError:  # an upgrade is under way
        return False
