"""The defaults of `method=` and `forces=`, which yield to a forecast's own."""


class Default(str):
    """Equal to its text, but it shows that the caller chose nothing."""

    __slots__ = ()


DEFAULT_METHOD = Default("gauss-jackson")
DEFAULT_FORCES = Default("j2+drag")
