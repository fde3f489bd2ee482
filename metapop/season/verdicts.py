"""Whether a harvest meets the aims, species by species."""

from collections.abc import Collection

from metapop.futures.choice import MISSED_UNHUNTED, TOO_FEW
from metapop.futures.risk import steps
from metapop.futures.search import Finding
from metapop.futures.standards import two_aims

MEETS, MISSES, UNCLEAR = "meets the aims", "misses the aims", "too close to tell"
WAIVED = "closed, and misses the aims even unhunted"


def verdicts(finding: Finding, rate: float) -> dict[str, str]:
    """If the finding's strategy were followed at this rate every year."""
    return {name: _verdict(finding, name, rate) for name in finding.responses}


def overall(each: Collection[str]) -> str:
    return next((verdict for verdict in (MISSES, UNCLEAR, "") if verdict in each), MEETS)


def _verdict(finding: Finding, species: str, rate: float) -> str:
    if finding.choice.status == TOO_FEW:
        return ""
    if species in finding.strategy.waived:
        return WAIVED
    if finding.choice.rate >= 0 and steps(rate) <= steps(finding.choice.rate):
        return MEETS
    response = finding.responses[species]
    chances = [(response.risks[name].chance(rate), aim.probability) for name, aim in two_aims(response.study).items()]
    if all(chance.lower >= needed for chance, needed in chances):
        return MEETS
    is_possible = all(chance.upper >= needed for chance, needed in chances)
    return UNCLEAR if is_possible and finding.choices[species].status != MISSED_UNHUNTED else MISSES
