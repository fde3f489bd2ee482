"""The keys of one table of a study file, as its class declares them."""

import ast
import inspect
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tools.reference.values import is_table

# Code in backticks, or else a name with dots or underscores, a flag, or a table in brackets.
_NAME = re.compile(r"`[^`]*`|\b[A-Za-z]\w*[._]\w[\w.]*\b|--\w+|\[\w+\]")


@dataclass(frozen=True)
class Declared:
    name: str
    kind: Any
    field: FieldInfo
    docstring: str


def bases_among(schema: type[BaseModel], given: Collection[type]) -> list[type[BaseModel]]:
    return [base for base in schema.__mro__[1:] if base in given]


def declared_keys(schema: type[BaseModel], given: Collection[type]) -> Iterator[Declared]:
    """Without those that it inherits from a table which is `given` elsewhere."""
    for name, field in schema.model_fields.items():
        owner = next(each for each in schema.__mro__ if name in inspect.get_annotations(each))
        if not any(issubclass(base, owner) for base in bases_among(schema, given)):
            kind = inspect.get_annotations(owner, eval_str=True)[name]
            yield Declared(name, kind, field, _docstrings(owner).get(name, ""))


def tables_within(kind: Any, path: str) -> dict[type[BaseModel], str]:
    """Each table that a key of this kind may hold, with the key that leads into it."""
    if is_table(kind):
        return {kind: path}
    inner = f"{path}.NAME" if get_origin(kind) is dict else path
    return {table: way for part in get_args(kind) for table, way in tables_within(part, inner).items()}


def _docstrings(owner: type) -> dict[str, str]:
    body = _classes(inspect.getfile(owner))[owner.__name__].body
    return {
        ast.unparse(key.target): _NAME.sub(_as_code, " ".join(text.value.value.split()))
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr) and isinstance(text.value, ast.Constant)
    }


def _as_code(name: re.Match[str]) -> str:
    return f"`{name[0].strip('`')}`"


@cache
def _classes(file: str) -> dict[str, ast.ClassDef]:
    module = ast.parse(Path(file).read_text(encoding="utf-8"))
    return {node.name: node for node in module.body if isinstance(node, ast.ClassDef)}
