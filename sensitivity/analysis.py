"""From a design and its outputs to a ranking that says how far to trust it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from sensitivity import stability, trees
from sensitivity.designs import DUMMY, Design, Ranges, make_design
from sensitivity.effects import Effects, effect_tables, middles
from sensitivity.errors import SensitivityError
from sensitivity.indices import ESTIMATORS, Array, Estimator
from sensitivity.joining import join_runs, ordered_levels, with_factors

# Boosting ranks pure noise as confidently as signal. Below this, it has found none.
LEAST_R2 = 0.02


_COLUMNS = {
    "influence": ["parameter", "influence", "lower", "upper", "above_floor"],
    "indices": ["parameter", "measure", "value", "lower", "upper"],
    "partial_dependence": ["parameter", "value", "prediction", "lower", "upper"],
    "interactions": ["first", "second", "variance_share"],
    "joint_dependence": ["first", "second", "first_value", "second_value", "prediction"],
    "settling": ["runs", "parameter", "influence"],
}


@dataclass(frozen=True)
class Analysis:
    """Tidy tables, each with a column `output`."""

    diagnostics: pd.DataFrame
    influence: pd.DataFrame
    """Shares that sum to 100, greatest first."""
    indices: pd.DataFrame
    partial_dependence: pd.DataFrame
    interactions: pd.DataFrame
    joint_dependence: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The prediction over the strongest pair."""
    settling: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The influences as the sample grows."""

    def tables(self) -> dict[str, pd.DataFrame]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def analyse(
    design: Design,
    outputs: pd.DataFrame | pd.Series,
    method: str | None = None,
    *,
    repeats: pd.DataFrame | pd.Series | None = None,
    folds: int | None = None,
    seed: int = 1,
) -> Analysis:
    """Rank the parameters for each output. Outputs join the design by their index, the run id.

    `repeats` holds some runs done again with other random numbers, and gives the share of variance
    that is the model's own randomness. `folds` chooses the number of trees by cross-validation.
    """
    method = method or {"latin": "brt", "table": "brt"}.get(design.kind, design.kind)
    design.require(method)
    if folds is not None and not 2 <= folds <= 50:
        raise SensitivityError(f"{folds} folds cannot be used. Give 2 to 50; 10 is usual.")
    inputs = with_factors(design.inputs).sort_index()
    outputs = join_runs(inputs.index, outputs, whole=True)
    if (outputs.nunique() == 1).all():
        raise SensitivityError(_constant(outputs.columns[0], outputs.iloc[0, 0]))
    repeats = None if repeats is None else join_runs(inputs.index, repeats, whole=False)
    parts = [
        _analyse_one(inputs, outputs[name], design.block, method, folds, seed, repeats) for name in outputs.columns
    ]
    return Analysis(**{name: stack(part.tables()[name] for part in parts) for name in parts[0].tables()})


def analyse_function(
    function: Callable[[pd.DataFrame], Any],
    ranges: Ranges,
    method: str = "brt",
    samples: int | None = None,
    *,
    folds: int | None = None,
    seed: int = 1,
) -> Analysis:
    """Design, run and analyse. `function` takes a table of parameters and returns one output a row, or a table."""
    design = make_design(ranges, method, samples, seed)

    def run(rows: pd.DataFrame) -> pd.DataFrame | pd.Series:
        result = function(rows.drop(columns=DUMMY))
        if isinstance(result, pd.DataFrame | pd.Series):
            return result if isinstance(result, pd.DataFrame) else result.rename("output")
        if np.shape(result) != (len(rows),):
            raise SensitivityError(f"the function gave shape {np.shape(result)} for {len(rows)} rows. Give one a row.")
        return pd.Series(result, index=rows.index)

    outputs, repeats = run(design.inputs), run(repeat_rows(design.inputs))
    return analyse(design, outputs, method, repeats=repeats, folds=folds, seed=seed)


def analyse_table(
    table: pd.DataFrame, outputs: str | Sequence[str], method: str = "brt", *, folds: int | None = None, seed: int = 1
) -> Analysis:
    """Analyse finished runs. Every column that is not an output is an input."""
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    if not table.columns.is_unique:
        raise SensitivityError("two columns of the table share a name. Rename one.")
    for name in names:
        if name not in table:
            raise SensitivityError(f"the table has no output '{name}'. It has: {', '.join(map(str, table.columns))}.")
    table = table if table.index.is_unique else table.reset_index(drop=True)
    inputs = table.drop(columns=names)
    if inputs.columns.drop(DUMMY, errors="ignore").empty or not names:
        raise SensitivityError("the table needs at least one input column and one output column.")
    if DUMMY not in inputs:
        # Its own stream: the user may have drawn a column from this very seed.
        inputs[DUMMY] = np.random.default_rng([seed, *DUMMY.encode()]).random(len(table))
    return analyse(Design("table", inputs), table[names], method, folds=folds, seed=seed)


def repeat_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs to do twice: a tenth, spread through the design."""
    return rows.sample(min(max(len(rows) // 10, 100), len(rows), 10_000), random_state=0).sort_index()


def stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    tables = list(tables)
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _analyse_one(
    inputs: pd.DataFrame,
    output: pd.Series,
    block: int,
    method: str,
    folds: int | None,
    seed: int,
    repeats: pd.DataFrame | None,
) -> Analysis:
    if method == "brt" and len(output) > trees.MOST_ROWS:
        inputs = inputs.sample(trees.MOST_ROWS, random_state=seed % 2**32)
    noise = (
        ((repeats[output.name] - output) ** 2).mean() / 2 if repeats is not None and output.name in repeats else np.nan
    )
    output = output[inputs.index]
    inputs, levels = ordered_levels(inputs, output)
    names, x, y = inputs.columns, inputs.to_numpy(), output.to_numpy()
    facts: dict[str, Any] = {"output": output.name, "method": method, "runs": len(y)}
    facts |= dict.fromkeys(["trees", "held_out_r2", "noise_share", "rank_agreement"], np.nan)
    if not np.ptp(y):
        return _assemble(facts | {"settled": False, "diagnosis": _constant(output.name, y[0])}, {})
    facts["noise_share"] = noise / y.var(ddof=1)
    tables = {}
    if method == "brt":
        standard, x = (y - y.mean()) / y.std(), trees.binned(x)  # so that interactions are shares of the variance
        choice = trees.choose_trees(x, standard, seed, folds)
        booster = trees.Booster(x, standard, seed).grow(choice.trees)
        facts |= {"trees": float(choice.trees), "held_out_r2": choice.held_out_r2}
        indices, effects = {"relative_influence": booster.relative_influence}, Effects(booster.trees, middles(x))
        estimate = _quick_trees(choice.trees, len(y), effects.levels, seed)
        halves = stability.half_samples(estimate, x, standard, block, seed)
        tables = effect_tables(effects, halves.pop("curves"), inputs, y, levels)
    else:
        estimate = ESTIMATORS[method]
        indices, halves = estimate(x, y), stability.half_samples(estimate, x, y, block, seed)
    margins = {name: stability.margin(values) for name, values in halves.items()}
    tables["indices"] = stack(
        pd.DataFrame(
            {"parameter": names, "measure": name, "value": v, "lower": v - margins[name], "upper": v + margins[name]}
        )
        for name, v in indices.items()
    )
    main, dummy = next(iter(indices)), names.get_loc(DUMMY)
    real = stability.above_floor(indices[main], halves[main], dummy, errors=3)
    # The best of many parameters needs a higher bar than any one of them.
    signal = stability.above_floor(indices[main], halves[main], dummy, errors=4).any()
    real &= signal and not facts["held_out_r2"] < LEAST_R2
    agreement = stability.rank_agreement(indices[main], halves[main], real)
    floor = 0 if method == "brt" or not real.any() else max(indices[main][dummy], 0)
    tables["influence"] = _influence(names, indices[main] - floor, margins[main], real)
    smaller = stability.growing_samples(estimate, x, y, block, seed)
    by_runs = {runs: each[main] for runs, each in smaller.items()} | {len(y): indices[main]}
    tables["settling"] = _settling(names, by_runs, dummy if floor else None)
    facts |= {"rank_agreement": agreement, "settled": agreement >= stability.SETTLED}
    facts["diagnosis"] = _diagnosis(real, facts)
    return _assemble(facts, tables)


def _assemble(facts: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Analysis:
    tables = {name: pd.DataFrame(columns=columns) for name, columns in _COLUMNS.items()} | tables
    for table in tables.values():
        table.insert(0, "output", facts["output"])
    return Analysis(pd.DataFrame([facts]), **tables)


def _quick_trees(count: int, rows: int, levels: Array, seed: int) -> Estimator:
    """For intervals: a tenth of the trees or fewer, learning as many times as fast."""
    times = int(np.clip(count // 200, 10, 25))

    def estimate(bins: Array, y: Array) -> dict[str, Array]:
        # A much smaller sample would bear fewer trees.
        grown = max(int(count // times * min(2 * len(y) / rows, 1) ** 0.5 + 0.5), 1)
        booster = trees.Booster(bins, y, seed, times * trees.LEARNING_RATE).grow(grown)
        return {
            "relative_influence": booster.relative_influence,
            "curves": y.mean() + Effects(booster.trees, levels).curves(),
        }

    return estimate


def _settling(names: pd.Index, by_runs: dict[int, Array], floor_of: int | None) -> pd.DataFrame:
    """The influences of smaller samples. `floor_of` is the dummy's place, if its index is taken off the others."""
    parts = []
    for runs, values in by_runs.items():
        excess = (values - (0 if floor_of is None else max(values[floor_of], 0))).clip(0)
        parts.append(pd.DataFrame({"runs": runs, "parameter": names, "influence": 100 * excess / (excess.sum() or 1)}))
    return stack(parts)


def _influence(names: pd.Index, excess: Array, margin: Array, real: Array) -> pd.DataFrame:
    total = excess.clip(0).sum()
    share, margin = (100 * excess.clip(0) / total, 100 * margin / total) if total else (100 / len(names), 100 + margin)
    limits = {"lower": (share - margin).clip(0), "upper": (share + margin).clip(None, 100)}
    table = pd.DataFrame({"parameter": names, "influence": share, **limits, "above_floor": real})
    return table.sort_values("influence", ascending=False, kind="stable", ignore_index=True)


def _diagnosis(real: Array, facts: dict[str, Any]) -> str:
    if not real.any():
        return "No parameter stands clear of the dummy, so this ranking is noise. Widen the ranges, or add samples."
    return "" if facts["settled"] else "The order of the leading parameters has not settled. Add samples."


def _constant(name: object, value: float) -> str:
    return f"The output {name} is constant ({value:g}), so nothing can be ranked. Vary parameters that act on it."
