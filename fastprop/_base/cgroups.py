"""The limits that Linux control groups put on this process: a container's, a batch job's.

A limit on any group above the process's own holds too, so the tightest of them counts. Version 1
has a tree for each controller and version 2 one for all; a machine can have both.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")

# The limit, the use, and the prefix of those counts in memory.stat that include the subgroups.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def cpu_limit() -> float:
    """How many cores' worth of time this process may use; infinite without a quota."""
    limit = math.inf
    for group in _groups("cpu"):
        words = _read(group / "cpu.max").split() or [
            _read(group / "cpu.cfs_quota_us"),
            _read(group / "cpu.cfs_period_us"),
        ]
        # No quota is "max" in version 2, and -1 in version 1.
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            limit = min(limit, int(words[0]) / int(words[1]))
    return limit


def memory_left() -> float:
    """Bytes left under the tightest limit; infinite without one."""
    left = math.inf
    for group in _groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            limit, use = _read(group / limit_file), _read(group / use_file)
            if limit.isdecimal():
                used = int(use) - _file_cache(group, prefix) if use.isdecimal() else 0
                left = min(left, int(limit) - max(used, 0))
    return max(left, 0)


def _file_cache(group: Path, prefix: str) -> int:
    """Cached files count as used, but the kernel drops them before it refuses memory."""
    counts = re.findall(rf"^{prefix}(?:in)?active_file (\d+)$", _read(group / "memory.stat"), re.M)
    return sum(map(int, counts))


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, as far as they are mounted."""
    own = {}
    for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _read(ROOT / "proc/self/cgroup"), re.M):
        if not names:
            own["cgroup2"] = PurePosixPath(path)
        elif controller in names.split(","):
            own["cgroup"] = PurePosixPath(path)
    for kind, top, folder in _mounts(controller):
        yield folder
        # A container may have only its own part of the tree mounted.
        if kind in own and own[kind].is_relative_to(top) and ".." not in own[kind].parts:
            for part in own[kind].relative_to(top).parts:
                folder /= part
                yield folder


def _mounts(controller: str) -> Iterator[tuple[str, str, Path]]:
    """The kind of each mounted tree, the group at its top, and its folder."""
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for top, folder, kind, options in re.findall(
        pattern, _read(ROOT / "proc/self/mountinfo"), re.M
    ):
        if kind == "cgroup2" or controller in options.split(","):
            yield kind, _unescaped(top), ROOT / _unescaped(folder).lstrip("/")


def _unescaped(path: str) -> str:
    """mountinfo has spaces and backslashes as octal escapes."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape").strip()
    except OSError:  # another system, or a controller that is off
        return ""
