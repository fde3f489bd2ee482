"""The distributions that a parameter may have: those that SALib offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sensitivity.errors import SensitivityError

FORMS = {
    "uniform": ("lower", "upper"),
    "log_uniform": ("lower", "upper"),
    "triangular": ("lower", "peak", "upper"),
    "normal": ("mean", "sd"),
    "truncated_normal": ("lower", "upper", "mean", "sd"),
    "log_normal": ("log_mean", "sd"),
    "weibull": ("shape", "scale"),
}


@dataclass(frozen=True)
class Distribution:
    """Such as Distribution("normal", [0.5, 0.1]). FORMS gives each kind's values, in order."""

    kind: str
    values: Sequence[float]

    def __post_init__(self) -> None:
        if self.kind not in FORMS:
            raise SensitivityError(f"unknown distribution '{self.kind}'. Choose from: {', '.join(FORMS)}.")
        names = FORMS[self.kind]
        if len(self.values) != len(names) or not np.isfinite(self.values).all():
            raise SensitivityError(f"{self.kind} takes {len(names)} numbers: [{', '.join(names)}].")
        given = dict(zip(names, self.values, strict=True))
        lower, upper = given.get("lower", 0), given.get("upper", 1)
        if lower > upper:
            raise SensitivityError(f"the bounds are reversed. Put the lower first: {upper:g}, then {lower:g}.")
        if lower == upper:
            raise SensitivityError(f"both bounds are {lower:g}. Widen the range, or remove it.")
        if not lower <= given.get("peak", lower) <= upper:
            raise SensitivityError("the peak lies outside the bounds. Write [lower, peak, upper].")
        for name in ("sd", "shape", "scale", *(["lower"] if self.kind == "log_uniform" else [])):
            if given.get(name, 1) <= 0:
                raise SensitivityError(f"the {name} of {self.kind} must be above 0.")

    def quantile(self, probability: NDArray[Any]) -> NDArray[Any]:
        a, b, *more = self.values
        match self.kind:
            case "uniform":
                return np.asarray(a + (b - a) * probability)
            case "log_uniform":
                return np.asarray(np.exp(np.log(a) + (np.log(b) - np.log(a)) * probability))
            case "normal":
                return np.asarray(a + b * ndtri(probability))
            case "log_normal":
                return np.asarray(np.exp(a + b * ndtri(probability)))
        from scipy import stats  # it is slow to import, and the usual kinds do without it

        match self.kind:
            case "triangular":
                law = stats.triang((b - a) / (more[0] - a), a, more[0] - a)
            case "truncated_normal":
                mean, sd = more
                law = stats.truncnorm((a - mean) / sd, (b - mean) / sd, mean, sd)
            case _:
                law = stats.weibull_min(a, scale=b)
        return np.asarray(law.ppf(probability))

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(f'{value:.4g}' for value in self.values)})"
