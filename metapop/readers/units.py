"""What the heading of a column of birds says beside its name. No word of it is passed over."""

import re

from metapop.errors import InputError, listing, warn
from metapop.readers.tables import Table

SCALES = {
    1e6: r"millions?\b|[x×] ?10(⁶|\^6)|000[, ]000s?\b",
    1e3: r"thousands?\b|['’‘(]000|\b1?,?000['’]?s\b|[x×] ?1[, ]?000\b|[x×] ?10(³|\^3)",
}
ANY_SCALE = "|".join(SCALES.values())
PLUS_MINUS = r"(?:±|\+/?-)"
PAIRS = r"(?<![a-z])(?:pairs?|prs|ibp)(?![a-z])"
BIRDS_IN_A_PAIR = 2
# What cannot be turned into birds without knowing more, and the cure.
_REFUSED = {
    r"\b(log\w*|ln|lg|sqrt)\b": "Give the numbers as they were before the logarithm or root was taken.",
    r"%|\b(percent\w*|pct|proportion|share|ratio)\b": "Give the numbers themselves, and not a share or a change.",
    r"\b(per|density)\b(?! (year|season|annum))|/ ?(km|ha|sq|day|h|100)|km ?[-⁻]": "Give the whole number, not a rate.",
    r"\b(hundreds?|tens|dozens?|billions?|lakhs?)\b|[x×] ?\d|\b00s\b": "Give whole numbers, thousands or millions.",
    r"\b(nests?|broods?|flocks?|eggs|kg|tonnes?)\b": "Give numbers of birds.",
    r"\b(weeks?|months?)\b": "Give days for a season's length, and the whole year's number of birds.",
    f"{ANY_SCALE}|{PAIRS}": "Give the plain number.",
}
_HARMLESS = (
    r"birds?|ducks?|geese|swans?|individuals?|ind|animals|n|no|nr|numbers?|counts?|counted|totals?|all|estimated?|est"
    r"|mean|median|in|of|the|and|with|per|year|season|annum|annual|breeding|indicated|bagged|shot|s|\d+"
)
# An error in the cell's own brackets, as in "estimate (95% CI)".
_OF_ERRORS = (
    r"\d+(\.\d+)? ?%|\bcv\W*%|%\W*cv\b"
    r"|\b(s\.?[ed]|cv|c\.?[il]|cri|lower|upper|standard|error|confidence|interval|limits|range)\b"
)


def bare(heading: str) -> str:
    """Without its unit, or any remark in brackets."""
    plain = re.sub(rf"[(\[].*|{PLUS_MINUS}.*", "", heading)
    plain = re.sub(rf"[\s,_]*(in[ _])?({ANY_SCALE}).*", "", plain, flags=re.IGNORECASE)
    return re.sub(rf"[\s,_]+((in|of)[ _])?{PAIRS}.*", "", plain, flags=re.IGNORECASE).strip()


def scale_in(text: str, in_prose: bool = False) -> float:
    """In prose, "two million ducks" states no unit."""
    text = text.casefold().replace("_", " ")
    if in_prose:
        text = re.sub(
            r"(?<!in )(?<!\()\b(thousand|million)s?\b(?! of (birds|ducks|geese|pairs))|\d[\d,]*,000\b(?<! 1,000)",
            "",
            text,
        )
    return next((unit for unit, pattern in SCALES.items() if re.search(pattern, text)), 1.0)


def birds_in_each(heading: str) -> int:
    return BIRDS_IN_A_PAIR if re.search(PAIRS, heading.casefold()) else 1


def states_a_unit(text: str) -> bool:
    return any(re.search(pattern, text.casefold().replace("_", " ")) for pattern in _REFUSED)


def check_heading(table: Table, column: int, own_unit: str = f"{ANY_SCALE}|{PAIRS}") -> None:
    """Refuses a qualifier that the caller cannot convert, and tells of any word that is not understood."""
    heading = table.header[column]
    remark = heading.removeprefix(bare(heading).rstrip("% ")).casefold().replace("_", " ")
    remark = re.sub(f"{own_unit}|{_OF_ERRORS}", " ", remark)
    for pattern, cure in _REFUSED.items():
        if found := re.search(pattern, remark):
            raise InputError(f"{table.label}, column {heading}: '{found[0].strip()}' cannot be converted. {cure}")
    unknown = [word for word in re.findall(r"[^\W_]{2,}", remark) if not re.fullmatch(_HARMLESS, word)]
    if unknown:
        warn(f"{table.label}: '{listing(unknown)}' in the heading '{heading}' is not understood, and changes nothing.")
    if birds_in_each(heading) > 1:
        warn(f"{table.label}: the numbers under {heading} are doubled, to give birds. Unpaired birds are not in them.")
    elif re.search(PAIRS, table.preamble.casefold()) and "birds" not in heading.casefold():
        warn(
            f"{table.label} speaks of pairs, but {heading} is read as birds. If it is pairs, write '{heading} (pairs)'."
        )


def unit_in_words(scale: float, each: int) -> str:
    """Nothing, for plain numbers."""
    parts = {1e3: ["thousands"], 1e6: ["millions"]}.get(scale, []) + ["pairs of two"] * (each > 1)
    return f", in {' of '.join(parts)}" if parts else ""
