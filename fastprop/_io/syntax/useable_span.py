"""The part of an ephemeris's segment that its maker calls useable."""

from dataclasses import dataclass, field

from fastprop._base import time

KEYS = ("USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")


@dataclass
class UseableSpan:
    """States beyond it only help an interpolation. A bound that is missing is no bound."""

    stated: dict[str, tuple[int, str]] = field(default_factory=dict)  # a line and a text, by key
    skipped: int = 0  # states before it
    is_reached: bool = False

    def reading(self, key: str, scale: str = "UTC") -> int | None:
        """A stated time, if it is one."""
        return _reading(self.stated[key][1], scale) if key in self.stated else None

    def is_before(self, epoch: str) -> bool:
        start = self.reading("USEABLE_START_TIME")
        return start is not None and (when := _reading(epoch)) is not None and when < start

    def is_after(self, epoch: str) -> bool:
        stop = self.reading("USEABLE_STOP_TIME")
        return stop is not None and (when := _reading(epoch)) is not None and when > stop


def _reading(text: str, scale: str = "UTC") -> int | None:
    """UTC orders the times of any one scale rightly, leap seconds too."""
    try:
        return time.parse_instant(text.removesuffix("Z"), scale)
    except ValueError:
        return None
