"""Arithmetic on named rates, such as "nest_success * clutch / 2". Nothing else is ever run."""

import ast
import operator
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from metapop.arrays import Parameter

_OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
}


@cache
def _parsed(formula: str) -> ast.expr:
    try:
        tree = ast.parse(formula.replace("×", "*").strip()[:500], mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        tree = ast.List([])
    allowed = (ast.BinOp, ast.Name, ast.Load, ast.Constant, *_OPERATIONS)
    for node in ast.walk(tree):
        odd = isinstance(node, ast.Constant) and type(node.value) not in (int, float)
        if odd or not isinstance(node, allowed) or len(formula) > 500:
            raise ValueError(
                f"{formula[:60]!r} is not a product of rates. Write names and numbers with * / + - and ()."
            )
    return tree


def names_in(formula: str) -> list[str]:
    return [node.id for node in ast.walk(_parsed(formula)) if isinstance(node, ast.Name)]


@np.errstate(all="ignore")
def evaluate(formula: str, values: Mapping[str, Parameter]) -> Parameter:
    def value(node: Any) -> Any:
        if isinstance(node, ast.BinOp):
            return _OPERATIONS[type(node.op)](value(node.left), value(node.right))
        return values[node.id] if isinstance(node, ast.Name) else float(node.value)

    result: Parameter = value(_parsed(formula))
    return result
