"""Fills in a Jinja template, using a subset of the language and a bounded amount of work.

Descriptors reach the server from its users, and Jinja's own sandbox limits neither time nor memory.
So Jinja only parses the text, and this module walks the tree: variables, conditions, loops over
given values, and a few filters. Nothing is called, imported or multiplied.
"""

import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, TemplateSyntaxError, nodes

# The work for all templates of one service. A character costs 1.
MAX_WORK = 50_000_000
_NODE_WORK = 50
_PARSING_WORK = 50

_FILTERS: dict[str, Callable[[Any], Any]] = {
    "lower": lambda value: str(value).lower(),
    "upper": lambda value: str(value).upper(),
    "trim": lambda value: str(value).strip(),
    "string": str,
    "safe": str,
    "int": int,
    "length": len,
}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "lteq": operator.le,
    "gt": operator.gt,
    "gteq": operator.ge,
}


class TemplateError(Exception):
    """A template cannot be filled in. The message never holds a variable's value."""


class _Missing(NamedTuple):
    """The value of a variable that was not given."""

    name: str


class Filled(NamedTuple):
    """A template's text, in which the `missing` variables still stand as `{{ name }}`."""

    text: str
    missing: list[str]


class TemplateFiller:
    """Fills in templates, which share one limit on work."""

    def __init__(self) -> None:
        self._work = 0
        self._missing: dict[str, None] = {}
        self._parse = cache(self._parsed)

    def fill(self, source: str, variables: Mapping[str, Any]) -> Filled:
        """The filled text. Raises TemplateError for one that is invalid or outside the subset."""
        self._missing = {}
        try:
            text = "".join(self._run(self._parse(source).body, ChainMap(dict(variables))))
        except TemplateSyntaxError as error:
            raise TemplateError(f"its line {error.lineno} is not valid Jinja") from None
        except (TypeError, ValueError, OverflowError, SyntaxError):
            raise TemplateError("a value does not suit its filter or comparison") from None
        except RecursionError:
            raise TemplateError("it is nested too deeply") from None
        return Filled(text, list(self._missing))

    def _parsed(self, source: str) -> nodes.Template:
        self._spend(len(source) * _PARSING_WORK)
        return Environment(keep_trailing_newline=True).parse(source)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise TemplateError("it takes too much work")

    def _run(self, body: Iterable[nodes.Node], scope: ChainMap[str, Any]) -> Iterator[str]:
        for node in body:
            self._spend(_NODE_WORK)
            match node:
                case nodes.Output():
                    yield from (self._text(self._value(each, scope)) for each in node.nodes)
                case nodes.If():
                    true = (n.body for n in (node, *node.elif_) if self._given(n.test, scope))
                    yield from self._run(next(true, node.else_), scope)
                case nodes.Assign(target=nodes.Name(name=name)):
                    scope[name] = self._value(node.node, scope)
                case nodes.For(target=nodes.Name(name=name), test=None, recursive=False):
                    entries = list(self._given(node.iter, scope) or ())
                    for index, entry in enumerate(entries):
                        self._spend(_NODE_WORK)
                        loop = {"index": index + 1, "index0": index, "first": not index}
                        loop["last"] = index + 1 == len(entries)
                        yield from self._run(
                            node.body, scope.new_child({name: entry, "loop": loop})
                        )
                    yield from self._run(() if entries else node.else_, scope)
                case _:
                    raise _unsupported(node)

    def _text(self, value: Any) -> str:
        if isinstance(value, _Missing):
            self._missing[value.name] = None
            value = "{{ " + value.name + " }}"
        self._spend(len(text := str(value)))
        return text

    def _given(self, node: nodes.Node, scope: Mapping[str, Any]) -> Any:
        """An expression's value, or None if it is a missing variable."""
        value = self._value(node, scope)
        # The work of comparing or listing a value grows with its size.
        self._text(value)
        return None if isinstance(value, _Missing) else value

    def _value(self, node: nodes.Node, scope: Mapping[str, Any]) -> Any:
        self._spend(_NODE_WORK)
        match node:
            case nodes.TemplateData(data=value) | nodes.Const(value=value):
                return value
            case nodes.Name(name=name):
                return scope.get(name, _Missing(name))
            case nodes.Getattr():
                return self._entry(node, node.attr, scope)
            case nodes.Getitem():
                return self._entry(node, self._given(node.arg, scope), scope)
            case nodes.List():
                return [self._given(each, scope) for each in node.items]
            case nodes.Concat():
                return "".join(self._text(self._value(each, scope)) for each in node.nodes)
            case nodes.Not():
                return not self._given(node.node, scope)
            case nodes.And():
                return self._given(node.left, scope) and self._value(node.right, scope)
            case nodes.Or():
                return self._given(node.left, scope) or self._value(node.right, scope)
            case nodes.CondExpr():
                chosen = node.expr1 if self._given(node.test, scope) else node.expr2
                return self._value(chosen, scope) if chosen else ""
            case nodes.Compare(ops=[nodes.Operand(op=op, expr=other)]) if op in _COMPARISONS:
                return _COMPARISONS[op](self._given(node.expr, scope), self._given(other, scope))
            case nodes.Test(name="defined" | "undefined" as name, node=subject):
                return isinstance(self._value(subject, scope), _Missing) == (name == "undefined")
            case nodes.Filter(node=nodes.Node() as subject, kwargs=[]):
                return self._filtered(node, self._value(subject, scope), scope)
        raise _unsupported(node)

    def _entry(
        self, node: nodes.Getattr | nodes.Getitem, key: Any, scope: Mapping[str, Any]
    ) -> Any:
        value = self._value(node.node, scope)
        if isinstance(value, dict) and key in value:
            return value[key]
        if isinstance(value, list) and isinstance(key, int) and 0 <= key < len(value):
            return value[key]
        return _Missing(_written(node))

    def _filtered(self, node: nodes.Filter, value: Any, scope: Mapping[str, Any]) -> Any:
        if node.name in ("default", "d") and node.args:
            if_empty = len(node.args) > 1 and self._given(node.args[1], scope)
            is_absent = isinstance(value, _Missing) or (if_empty and not value)
            return self._value(node.args[0], scope) if is_absent else value
        if node.name != "join" and (node.name not in _FILTERS or node.args):
            raise _unsupported(node)
        if isinstance(value, _Missing):
            return value
        self._text(value)
        if node.name != "join":
            return _FILTERS[node.name](value)
        separator = self._text(self._value(node.args[0], scope)) if node.args else ""
        self._spend(len(separator) * len(value))
        return separator.join(map(str, value))


def _written(node: nodes.Node) -> str:
    """A variable as the template spells it. A computed key is left out, as it may be a secret."""
    match node:
        case nodes.Name():
            return node.name
        case nodes.Getattr():
            return f"{_written(node.node)}.{node.attr}"
        case nodes.Getitem(arg=nodes.Const(value=key)):
            return f"{_written(node.node)}[{key!r}]"
        case nodes.Getitem():
            return f"{_written(node.node)}[...]"
    return "..."


def _unsupported(node: nodes.Node) -> TemplateError:
    what = f"the filter {node.name}" if isinstance(node, nodes.Filter) else "a part of Jinja"
    return TemplateError(f"its line {node.lineno} uses {what} that is not supported here")
