"""The aims in words."""

import numpy as np

from metapop.futures.risk import steps
from metapop.futures.standards import Aim, StudyWithAims
from metapop.report import words

_REFERENCES = {
    "unhunted": "what their numbers would be without the hunting",
    "recorded": "their unhunted average under the recorded climate",
    "today": "their numbers today",
    "capacity": "what their habitat can carry that year",
}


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
    elif aim.risk == "worst-year":
        text = f"in none of {study.run.years} years is the chance more than {chance} that the birds are below {below}."
    else:
        text = f"in the average year, the chance is at most {chance} that the birds are below {below}."
    return f"{name.capitalize()} aim: {text}"


def limit(rate: float, highest: float) -> str:
    """A rate that was still allowed at the highest tried says nothing of where the limit lies."""
    if np.isnan(rate):
        return "none"
    return f"{words.rate(highest)} or more" if steps(rate) >= steps(highest) else f"{rate:.1%}"
