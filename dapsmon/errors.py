"""The error that users see."""


class InputError(ValueError):
    """A bad call or unusable input. The message is one line that names the cause."""
