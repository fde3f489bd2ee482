"""What the user is told when an analysis cannot be done."""


class SensitivityError(ValueError):
    """Bad input. The message names the cause and the cure."""
