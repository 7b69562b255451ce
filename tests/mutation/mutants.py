"""The mutants of a source file, and how one is put into the running program."""

import ast
import gc
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

from tests.support import REPOSITORY

OPERATORS = ("function", "statement", "condition")


class Mutant(NamedTuple):
    path: Path
    function: ast.FunctionDef
    qualified_name: str
    operator: str
    node: ast.stmt

    @property
    def line(self):
        """A test can only notice the mutant if it runs this line."""
        if self.operator == "function":
            return self.node.body[ast.get_docstring(self.node) is not None].lineno
        return (self.node.body[0] if self.operator == "condition" else self.node).lineno

    def __str__(self):
        """Without a line number, so that it stays the same when the file is edited."""
        what = {
            "function": lambda: "does nothing",
            "statement": lambda: f"without {ast.unparse(self.node)[:70]}",
            "condition": lambda: f"never {ast.unparse(self.node.test)[:70]}",
        }[self.operator]()
        return f"{self.path.relative_to(REPOSITORY)}:{self.qualified_name}: {what}".strip()

    def apply(self):
        """Replace the function's code in this process, which must be a fork."""
        decorators = self.function.decorator_list
        start = (decorators[0] if decorators else self.function).lineno
        if self.operator == "function":
            self.node.body.insert(0, _at(self.node.body[0], ast.Return()))
        elif self.operator == "condition":
            self.node.test = _at(self.node.test, ast.Constant(False))
        else:
            # A yield must stay in the text, or the function would stop being a generator.
            skipped = ast.BoolOp(ast.And(), [ast.Constant(False), self.node.value])
            self.node.value = _at(self.node, skipped)
        module = compile(ast.Module([self.function], []), str(self.path), "exec")
        code = next(each for each in module.co_consts if _is_code(each, self.function.name))
        if "." in self.qualified_name:
            owner = ast.parse(f"class {self.qualified_name.split('.')[0]}: pass")
            owner.body[0].body = [self.function]
            (body,) = filter(_is_code, compile(owner, str(self.path), "exec").co_consts)
            code = next(each for each in body.co_consts if _is_code(each, self.function.name))
        live = [
            each
            for each in gc.get_objects()
            if type(each) is FunctionType
            and (each.__code__.co_filename, each.__code__.co_firstlineno) == (str(self.path), start)
            and each.__code__.co_name == self.function.name
        ]
        assert live, f"{self} is not loaded"
        for each in live:
            each.__code__ = code


def mutants_of(path, operators) -> Iterator[Mutant]:
    for top in ast.parse(path.read_text("utf-8")).body:
        in_class = isinstance(top, ast.ClassDef)
        for function in top.body if in_class else [top]:
            if isinstance(function, ast.FunctionDef):
                name = f"{top.name}.{function.name}" if in_class else function.name
                for node in ast.walk(function):
                    if (operator := _operator_for(node, function)) in operators:
                        yield Mutant(path, function, name, operator, node)


def _operator_for(node, function):
    if node is function:
        statements = function.body[ast.get_docstring(function) is not None :]
        abstract = all(isinstance(getattr(each, "value", 0), ast.Constant) for each in statements)
        return None if abstract or function.name == "__init__" else "function"
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call | ast.Yield | ast.YieldFrom):
        return "statement"
    return "condition" if isinstance(node, ast.If) else None


def _at(old, new):
    return ast.fix_missing_locations(ast.copy_location(new, old))


def _is_code(value, name=None):
    return isinstance(value, CodeType) and name in (None, value.co_name)
