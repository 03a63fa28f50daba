"""The docstrings under a model's fields. pydantic can read them, but then does so at every import."""

import ast
import inspect
from itertools import pairwise


def field_docs(model: type) -> dict[str, str]:
    docs: dict[str, str] = {}
    for each in reversed(model.__mro__):
        if each.__module__.startswith("gsd."):
            (definition,) = ast.parse(inspect.getsource(each)).body
            assert isinstance(definition, ast.ClassDef)
            for pair in pairwise(definition.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        docs[name] = inspect.cleandoc(text)
    return docs
