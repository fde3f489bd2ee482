"""The [sensitivity] table of any study."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from metapop.errors import nearest
from metapop.study.fields import Limits, Settings
from sensitivity.distributions import FORMS, Distribution

Method = Literal["brt", "sobol", "morris", "pawn", "rbd-fast"]


class Range(Settings):
    """One distribution, outright or relative to the study's own value."""

    uniform: list[float] | None = None
    log_uniform: list[float] | None = None
    triangular: list[float] | None = None
    normal: list[float] | None = None
    truncated_normal: list[float] | None = None
    log_normal: list[float] | None = None
    weibull: list[float] | None = None
    offset: Limits | None = None
    """Uniform, from value + lower to value + upper."""
    factor: Limits | None = None
    """Uniform, from value × lower to value × upper."""
    log_factor: Limits | None = None
    """The same, but uniform in the logarithm, so that half is as likely as double."""
    of: str | None = None
    """Another key whose value the offset or factor applies to."""
    limits: Literal[True] | None = None
    """Uniform between the confidence limits that stand beside the value, as KEY_limits."""

    def distribution(self, value: float) -> Distribution:
        if self.offset:
            return Distribution("uniform", [value + change for change in self.offset])
        if self.factor:
            return Distribution("uniform", sorted(value * factor for factor in self.factor))
        if self.log_factor:
            return Distribution("log_uniform", [value * factor for factor in self.log_factor])
        return next(Distribution(kind, getattr(self, kind)) for kind in FORMS if getattr(self, kind) is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = [*FORMS, "offset", "factor", "log_factor", "limits"]
        if sum(getattr(self, kind) is not None for kind in kinds) != 1:
            raise ValueError(f"give exactly one of: {', '.join(kinds)}.")
        if self.of and not (self.offset or self.factor or self.log_factor):
            raise ValueError("'of' goes only with offset, factor or log_factor. Remove it.")
        if not self.limits:
            self.distribution(1.0)
        return self


def _by_dotted_key(ranges: Any, prefix: str = "") -> Any:
    """Without quotes, TOML reads harvest.rate as nested tables. And [0, 0.4] is short for a uniform range."""
    if not isinstance(ranges, dict):
        return ranges
    flat: dict[str, Any] = {}
    for name, entry in ranges.items():
        if isinstance(entry, dict) and entry and not any(nearest(k, Range.model_fields, 0.8) for k in entry):
            flat |= _by_dotted_key(entry, f"{prefix}{name}.")
        else:
            flat[prefix + name] = {"uniform": entry} if isinstance(entry, list) else entry
    return flat


Ranges = Annotated[dict[str, Range], BeforeValidator(_by_dotted_key)]


class Sensitivity(Settings):
    method: Method = "brt"
    samples: Annotated[int, Field(le=2_000_000)] | None = None
    folds: Annotated[int, Field(ge=2, le=50)] | None = None
    ranges: Ranges = Field(default_factory=dict)
