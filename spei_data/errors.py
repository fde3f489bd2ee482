"""What the user is told when the climate data are at fault."""


class ClimateDataError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""
