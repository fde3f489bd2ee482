"""From a survey count to birds (Prowse 2023, 2.2.3)."""

from metapop.arrays import Array, Parameter, ratio


def correction_factor(estimate: Parameter, count: Parameter, survey_multiplier: Parameter) -> Array:
    """Birds present for each bird counted, once the count is scaled to the whole region.

    A count of zero gives no factor.
    """
    return ratio(estimate, count * survey_multiplier)
