"""The aims in words."""

import numpy as np

from metapop.futures.risk import steps
from metapop.futures.search import other_standards
from metapop.futures.settings import QuotaStudy
from metapop.futures.standards import Aim, StudyWithAims, is_as_published
from metapop.report import words

_REFERENCES = {
    "unhunted": "what their numbers would be without the hunting",
    "recorded": "their unhunted average under the recorded climate",
    "today": "their numbers today",
    "capacity": "what their habitat can carry that year",
}
SOURCES = {
    "precautionary": "It is adapted from the precautionary test of ICES, which advises on Europe's fisheries.",
    "commonwealth": "It is adapted from Australia's Commonwealth Fisheries Harvest Strategy Policy.",
    "strict": "It is our own, and stricter than any that we know to be published.",
}


def standard(study: QuotaStudy) -> str:
    if study.quota.target:
        return "the target and the floor aim"
    if study.quota.capacity_aim:
        return "the study's own aim"
    return f"the {'' if is_as_published(study) else 'amended '}{study.safety.standard} standard"


def standard_names(study: QuotaStudy) -> dict[str, str]:
    """What to call each one. The study's own keys win over every standard, and may amend some but not others."""
    studies = {study.quota.standard: study} | other_standards(study)
    return {name: name if is_as_published(each) else f"amended {name}" for name, each in studies.items()}


def level(study: StudyWithAims, aim: Aim) -> str:
    if aim.reference == "target":
        return words.series(
            f"{words.number(aim.birds[s])} of the {study.species_name(s)}" for s in study.chosen_species
        )
    share = f"{words.rate(aim.threshold)} of {_REFERENCES[aim.reference]}"
    own = [
        f"{words.number(n)} for the {study.species_name(s)}" for s, n in aim.birds.items() if s in study.chosen_species
    ]
    if len(own) == len(study.chosen_species):
        return words.series(own)
    return f"{share} (but {words.series(own)})" if own else share


def aim_sentence(study: StudyWithAims, name: str, aim: Aim) -> str:
    chance, below = words.rate(1 - aim.probability), level(study, aim)
    if aim.reference == "target":
        text = f"with a {words.rate(aim.probability)} chance, there are at most {below} in year {aim.first_year}."
    elif aim.risk == "ever":
        allowed, years = aim.years_allowed_below, study.run.years
        when = f"in all but {allowed} of {years} years" if allowed else f"for all of {years} years"
        text = f"with a {words.rate(aim.probability)} chance, the birds stay above {below}, {when}."
    elif aim.risk == "extra":
        text = (
            f"in any of {study.run.years} years, hunting takes the birds below {below} in at most {chance} of the "
            "futures in which they would have stayed above that."
        )
    elif aim.risk == "mean-extra":
        text = (
            f"on average over {study.run.years} years, hunting takes the birds below {below} in at most {chance} of "
            "the futures in which they would have stayed above that."
        )
    elif aim.risk == "worst-year":
        text = f"in none of {study.run.years} years is the chance more than {chance} that the birds are below {below}."
    elif aim.probability == 0.5:
        text = f"at least half of the time, the birds are above {below}."
    else:
        text = f"in the average year, the chance is at most {chance} that the birds are below {below}."
    return f"{name.capitalize()} aim: {text}"


def limit(rate: float, highest: float) -> str:
    """A rate that was still allowed at the highest tried says nothing of where the limit lies."""
    if np.isnan(rate):
        return "none"
    return f"{words.rate(highest)} or more" if steps(rate) >= steps(highest) else f"{rate:.1%}"


def taper_sentence(full_rate: str, several: bool) -> str:
    """The tapered rule, for a bag of one species or of several."""
    if not several:
        return (
            f"The rule is tapered: {full_rate} applies while the count is above the trigger, less below that, and "
            "none at or below the limit."
        )
    return (
        f"The rule is tapered. While every species is above its trigger, the quota is {full_rate} of the birds "
        "counted. Below its trigger, a species cuts the whole quota or, if that allows more, is closed. At or below "
        "its limit it is always closed."
    )
