"""The one error and the one warning that this package raises on purpose."""

import warnings


class PmcwError(ValueError):
    """Input that cannot be used. The message names the cause, for the user to read."""


class PmcwWarning(UserWarning):
    """Input that can be used but probably does not do what the user wants."""


def warn(message: str) -> None:
    warnings.warn(message, PmcwWarning, stacklevel=3)
