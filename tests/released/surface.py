"""What a program can be written against: names, parameters, fields, options, routes and codes."""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module

import click

from tests.support import REPOSITORY

# Beside the package's own names and the model: what the manual and the examples show.
SHOWN = {
    "nfv_placer.engine": ["finish", "solve"],
    "nfv_placer.engine.problem": ["Decision", "NewInstance", "Outcome", "Problem", "Progress"],
    "nfv_placer.engine.rules": ["RULES"],
    "nfv_placer.engine.rules.editing": ["with_subscriber"],
    "nfv_placer.engine.terms.constraints": ["Dial", "Exclusion", "Limit", "Requirement", "Tie"],
    "nfv_placer.engine.terms.demand": ["Demand"],
    "nfv_placer.engine.terms.measure": ["Measure"],
    "nfv_placer.fragments": ["Fragment", "ServiceWriter", "SiteWriter"],
    "nfv_placer.service.plugin": ["Placer"],
    "nfv_placer.simulation.workload": ["Workload"],
    "nfv_placer.vim": ["Driver", "Order", "Resource", "VimError"],
}
# Extensions are given these, and never build them.
NOT_BUILT_BY_USERS = {"Demand"}


def public_names():
    import nfv_placer.model

    names = {"nfv_placer": sorted(nfv_placer.__all__), **SHOWN}
    for found in pkgutil.iter_modules(nfv_placer.model.__path__, "nfv_placer.model."):
        module = import_module(found.name)
        source = inspect.getsource(module)
        defined = re.findall(r"^(?:def |class )?([A-Za-z]\w*)(?:\(|:| =)", source, re.MULTILINE)
        names[found.name] = sorted(getattr(module, "__all__", {*defined} & {*vars(module)}))
    return names


def shape(name, value):
    """The parameters of a function, or the fields and members of a class."""
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value) or name in NOT_BUILT_BY_USERS:
        return {}
    fields = getattr(value, "_fields", ())
    if dataclasses.is_dataclass(value):
        fields = [each.name for each in dataclasses.fields(value)]
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("nfv_placer")]
    members = {key for kind in ours for key in vars(kind) if key[0] != "_" or key == "__init__"}
    return {
        "fields": list(fields),
        "members": {key: shape(key, getattr(value, key)) for key in sorted(members - {*fields})},
    }


def parameters(function):
    """Each name, with `*` where it is keyword-only and `?` where it may be left out."""
    return [
        "*" * (each.kind >= each.KEYWORD_ONLY)
        + each.name
        + "?" * (each.default is not each.empty or each.kind == each.VAR_KEYWORD)
        for each in inspect.signature(function).parameters.values()
    ]


def options():
    """The flags of each command, by the words that start it."""
    from nfv_placer.cli.app import program

    def walk(words, context):
        command = context.command
        yield " ".join(words), sorted(flag for each in command.params for flag in _flags(each))
        group = program if not words else command
        for name in group.list_commands(context) if isinstance(group, click.Group) else ():
            yield from walk([*words, name], click.Context(group.get_command(context, name)))

    return dict(walk([], program.make_context("nfv-place", [], resilient_parsing=True)))


def _flags(parameter):
    return [flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-")]


def routes(openapi):
    """The names of each route's parameters."""
    return {
        f"{method.upper()} {path}": sorted(each["name"] for each in route.get("parameters", ()))
        for path, methods in openapi["paths"].items()
        for method, route in methods.items()
    }


def entry_point_groups():
    sources = (path.read_text("utf-8") for path in REPOSITORY.glob("nfv_placer/**/*.py"))
    return sorted(
        {group for text in sources for group in re.findall(r'"(nfv_placer\.\w+s)"', text)}
    )
