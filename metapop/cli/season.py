from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError


@common.delivering("{}-season")
def season(
    study: common.Study,
    survey: common.Survey = None,
    seasons: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Year, bag_limit, season_days, licences, harvest, count.")
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="R", help="A share already decided, as 10%. Or several to compare: 5%,10%.")
    ] = None,
    standard: common.Standard = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="Fix the season's length.")] = None,
    exclude: Annotated[list[int] | None, typer.Option(metavar="YEAR", help="A season not to fit. Repeatable.")] = None,
    close: Annotated[
        list[str] | None, typer.Option(metavar="SPECIES", help="Not hunted this season. Repeatable.")
    ] = None,
    daily_bags: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Birds and bag_limit, a row for each day of each hunter.")
    ] = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="Last year's results folder, to see what moved the quota.")
    ] = None,
    cutoff: Annotated[int | None, typer.Option(metavar="YEAR", help="Use no count or bag after this year.")] = None,
    rule: common.Rules = None,
    **shared: Any,
) -> "metapop.Results":
    """Set this year's quota and rules, with a brief to sign."""
    flags = {"days": days, "exclude": exclude or None, "closed": close or None, "daily_bags": daily_bags}
    shared["overrides"] |= {f"season.{name}": value for name, value in flags.items() if value is not None}
    if days is not None:
        shared["overrides"].setdefault("season.shorten", False)
    return metapop.set_season(
        study,
        survey=survey,
        seasons=seasons,
        rate=None if rate is None else _shares(rate),
        standard=standard,
        rules=common.own_rules(rule),
        previous=previous,
        cutoff=cutoff,
        **shared,
    )


def _shares(text: str) -> float | list[float]:
    parts = [part.strip() for part in text.split(",")]
    # Otherwise 7,5% and 0,1 would each be read as two shares.
    is_list = all(part.endswith("%") for part in parts) or all("." in part or part == "0" for part in parts)
    with suppress(ValueError):
        shares = [float(part.removesuffix("%")) / (100 if part.endswith("%") else 1) for part in parts]
        if len(shares) == 1:
            return shares[0]
        if is_list:
            return shares
    raise InputError(f"--rate {text}: write a share, as 0.1 or 10%, or several, as 5%,7.5%,10%.")
