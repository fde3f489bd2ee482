"""Each species under each rule, and all species under one rate."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from metapop.execution.runner import Runner
from metapop.futures.choice import choose
from metapop.futures.confirmation import Verdict, confirm
from metapop.futures.response import Response, together
from metapop.futures.search import Attempt, Request, respond
from metapop.futures.settings import QuotaStudy
from metapop.futures.strategy import QuotaRule, proportional
from metapop.model.rival_settings import ALL
from metapop.model.rivals import Models

CONSTANT = "proportional"
Rules = Mapping[str, Mapping[str, QuotaRule]]
"""By species and name."""


class Case(NamedTuple):
    species: str
    """Or ALL."""
    rule: str


def attempt_rules(
    rules: Rules, runner: Runner, models: Models[QuotaStudy], rates: Mapping[Case, list[float]]
) -> dict[Case, Response]:
    members = {case: list(rules) if case.species == ALL else [case.species] for case in rates}
    requests = [
        Request(models, species, Attempt(rules[species][case.rule], rates[case]), refine=False)
        for case in rates
        for species in members[case]
    ]
    responses = iter(respond(requests, runner, "Confirming"))
    return {case: together([next(responses) for _ in members[case]]) for case in rates}


def constant_shares(
    models: Models[QuotaStudy], species: Sequence[str], rates: Sequence[float], runner: Runner, label: str
) -> tuple[dict[str, Response], dict[str, Verdict]]:
    """By species: the search for the safe constant share, and what fresh futures say of it."""
    requests = [Request(models, name, Attempt(proportional, rates)) for name in species]
    searched = dict(zip(species, respond(requests, runner, label), strict=True))
    choices = {Case(name, CONSTANT): choose(response) for name, response in searched.items()}
    attempt = partial(attempt_rules, {name: {CONSTANT: proportional} for name in species}, runner)
    return searched, {case.species: verdict for case, verdict in confirm(models, choices, attempt).items()}
