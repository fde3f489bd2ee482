"""Which rows to run. A design knows its kind, because most analyses are nonsense on the wrong one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sensitivity.distributions import Distribution
from sensitivity.errors import SensitivityError

# A parameter that the model ignores. Whatever influence it is given is noise.
DUMMY = "dummy"

# The designs on which each method is valid. The first is the one made for it.
DESIGNS = {
    "brt": ("latin", "table"),
    "pawn": ("latin", "table"),
    "rbd-fast": ("latin", "table"),
    "sobol": ("sobol",),
    "morris": ("morris",),
}
DEFAULT_SAMPLES = {"latin": 10_000, "sobol": 1024, "morris": 200}
FEWEST_SAMPLES = {"latin": 100, "table": 100, "sobol": 16, "morris": 8}
MOST_CELLS = 200_000_000
MORRIS_LEVELS = 4

Ranges: TypeAlias = Mapping[str, Distribution | Sequence[float]]


@dataclass(frozen=True)
class Design:
    kind: str
    inputs: pd.DataFrame
    """One column for each parameter and one for the dummy. The index is the run id."""

    @property
    def block(self) -> int:
        """How many consecutive rows make one independent sample."""
        return _block(self.kind, self.inputs.shape[1])

    @property
    def samples(self) -> int:
        return len(self.inputs) // self.block

    def require(self, method: str) -> None:
        """Refuse a method that this design cannot support."""
        require_kind(self.kind, method)
        if not self.inputs.index.is_unique:
            raise SensitivityError("a run id is used twice in the inputs. Give each row its own.")
        if self.block > 1 and not self._is_whole():
            raise SensitivityError(f"rows of this {self.kind} design are missing or changed. Run a new sample.")
        _require_samples(self.kind, self.samples)

    def _is_whole(self) -> bool:
        if len(self.inputs) % self.block:
            return False
        blocks = self.inputs.sort_index().to_numpy().reshape(self.samples, self.block, -1)
        # Each row differs in one parameter: from the first row (Sobol), or from the one before (Morris).
        changes = blocks[:, 1:-1] != blocks[:, :1] if self.kind == "sobol" else np.diff(blocks, axis=1) != 0
        return bool((changes.sum(axis=2) <= 1).all())


def designs_for(method: str) -> tuple[str, ...]:
    if method not in DESIGNS:
        raise SensitivityError(f"unknown method '{method}'. Choose from: {', '.join(DESIGNS)}.")
    return DESIGNS[method]


def require_kind(kind: str, method: str) -> None:
    if kind not in designs_for(method):
        valid = ", ".join(name for name, kinds in DESIGNS.items() if kind in kinds)
        raise SensitivityError(
            f"{method} would give nonsense on a {kind} design. "
            f"Run a new sample for {method}, or analyse this one with: {valid}."
        )


def make_design(ranges: Ranges, method: str = "brt", samples: int | None = None, seed: int = 1) -> Design:
    """The design for a method. A range is a Distribution, or (lower, upper) for a uniform one.

    As in SALib, `samples` counts rows of a Latin hypercube, Morris trajectories, or Sobol base points
    (rounded up to a power of two).
    """
    kind = designs_for(method)[0]
    samples = DEFAULT_SAMPLES[kind] if samples is None else samples
    if not ranges or DUMMY in ranges:
        raise SensitivityError(f"give a range for at least one parameter, and call none of them '{DUMMY}'.")
    laws = {name: _distribution(name, law) for name, law in {**ranges, DUMMY: (0, 1)}.items()}
    _require_samples(kind, samples)
    if samples * _block(kind, len(laws)) * len(laws) > MOST_CELLS:
        raise SensitivityError(f"this design would pass the limit of {MOST_CELLS:,} values. Use fewer samples.")
    values = _unit_cube(kind, len(laws), samples, np.random.default_rng(seed))
    for column, law in enumerate(laws.values()):
        values[:, column] = law.quantile(values[:, column].clip(1e-12, 1 - 1e-12))
    return Design(kind, pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="run"), list(laws), copy=False))


def unit_problem(size: int) -> dict[str, Any]:
    """SALib's description of the unit cube."""
    return {"num_vars": size, "names": [f"x{index}" for index in range(size)], "bounds": [[0.0, 1.0]] * size}


def _unit_cube(kind: str, size: int, samples: int, rng: np.random.Generator) -> Any:
    if kind == "latin":
        return _latin_hypercube(size, samples, rng)
    from SALib.sample import morris, sobol

    if kind == "sobol":
        return sobol.sample(unit_problem(size), 1 << (samples - 1).bit_length(), calc_second_order=False, seed=rng)
    # Levels move to the middles of equal strata, where even a normal has a finite value.
    grid = morris.sample(unit_problem(size), samples, num_levels=MORRIS_LEVELS, seed=rng)
    return (np.rint(grid * (MORRIS_LEVELS - 1)) + 0.5) / MORRIS_LEVELS


def _latin_hypercube(size: int, samples: int, rng: np.random.Generator) -> Any:
    """SALib's, number for number. Every advice draws several, and SALib would add over a second to it."""
    edges, rng = np.arange(samples + 1)[:, None] * (1 / samples), rng.spawn(1)[0]
    points = rng.uniform(edges[:-1], edges[1:], size=(samples, size))
    for column in points.T:
        rng.shuffle(column)
    return points


def _distribution(name: str, law: Distribution | Sequence[float]) -> Distribution:
    try:
        return law if isinstance(law, Distribution) else Distribution("uniform", law)
    except SensitivityError as error:
        raise SensitivityError(f"{name}: {error}") from None


def _block(kind: str, parameters: int) -> int:
    return {"sobol": parameters + 2, "morris": parameters + 1}.get(kind, 1)


def _require_samples(kind: str, samples: int) -> None:
    if samples < FEWEST_SAMPLES[kind]:
        raise SensitivityError(
            f"{samples} samples are too few to rank anything. Use at least {FEWEST_SAMPLES[kind]}; "
            f"{DEFAULT_SAMPLES.get(kind, 10_000):,} is usual."
        )
