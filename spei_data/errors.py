"""What the user is told when the climate data are at fault."""

import warnings


class ClimateDataError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class ClimateDataWarning(UserWarning):
    """Something was left out, clipped or assumed."""


def note(message: str) -> None:
    warnings.warn(message, ClimateDataWarning, stacklevel=3)
