"""The errors that a user can mend. Each message names the cause and the cure."""


class GearbenchError(Exception):
    """Something the user can mend. `code` is stable, for programs; the message is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        # For `unclear_log`: lists of arguments to add to the same command line, best first.
        self.suggestions: list[list[str]] = []

    def __str__(self) -> str:
        return self.message


class InputError(GearbenchError):
    """A fixture, log or option that cannot be used."""


class BenchError(GearbenchError):
    """A fault of the board, a sensor, the link or the disk: it says nothing about the unit."""
