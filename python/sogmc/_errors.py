"""The exceptions. The native module raises two of them by name."""


class Error(Exception):
    """The base of all exceptions of sogmc."""

    __module__ = "sogmc"


class InputError(Error, ValueError):
    """A net, formula or option cannot be used. `line` is the line at fault, from 1, if there is one."""

    __module__ = "sogmc"

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class LimitError(Error):
    """Time or memory has run out, with nothing known to be wrong with the input."""

    __module__ = "sogmc"


class UnboundedError(LimitError):
    """The markings cannot be counted, as a cycle gains tokens in `place` for ever."""

    __module__ = "sogmc"

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message)
        self.place = place


class NetWarning(UserWarning):
    """A net has been accepted, but something in it is odd."""

    __module__ = "sogmc"
