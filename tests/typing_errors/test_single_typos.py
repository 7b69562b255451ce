"""One typing error in a valid input gives the same result, or a message that names its line.

"The same result" covers all that was read as well as the plan, so every key and value matters.
The suite tries a seeded sample. `NFV_PLACE_TYPOS=all pytest tests/typing_errors` tries them all.
"""

import json
import os
import random
import re
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.model.datacentre import Cable
from nfv_placer.model.errors import InputError
from nfv_placer.planner.job import PlanningJob
from tests.typing_errors.typos import typos

FILES = {
    name: Path(__file__).with_name(f"{name.removesuffix('-1')}.yaml").read_text()
    for name in ("descriptor", "overlay-1", "infrastructure")
}
SAMPLE = 60
UNCOMPARED = ("origin", "origins", "warnings", "ignored")


def read(files):
    """The planning job, or None after an error, and every message."""
    messages = []
    try:
        overlays = [files["overlay-1"].encode()]
        service = parse_service(files["descriptor"].encode(), overlays=overlays)
        messages += [*service.warnings, *map(str, service.ignored)]
        infrastructure = parse_infrastructure(files["infrastructure"].encode())
        messages += infrastructure.warnings
        job = PlanningJob([service], infrastructure, strategy="fast")
    except InputError as error:
        return None, [*messages, str(error)]
    return job, messages + job.notes


def leaves(value, path=""):
    """Each value in a model or a plan, with the way to it."""
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    elif hasattr(value, "_asdict") and not isinstance(value, Cable):  # Its ends have no order.
        value = value._asdict()
    if hasattr(value, "items"):
        for key, entry in value.items():
            yield f"{path}/{key}"
            yield from () if key in UNCOMPARED else leaves(entry, f"{path}/{key}")
    elif isinstance(value, list | tuple | frozenset):
        for entry in value:
            yield from leaves(entry, path)
    else:
        yield f"{path}={value}"


def result(job):
    plan = job.solve(job.problem).to_dict()
    return list(leaves({"read": (job.problem.services, job.problem.infrastructure), "plan": plan}))


@cache
def expected():
    return result(read(FILES)[0])


def lines_with(word):
    pattern = re.compile(rf"(?<![\w.]){re.escape(word)}(?![\w.])")
    return [
        (name, number)
        for name, text in FILES.items()
        for number, line in enumerate(text.splitlines(), 1)
        if pattern.search(line)
    ]


def schema_keys(part):
    if isinstance(part, dict):
        if isinstance(part.get("properties"), dict):
            yield from part["properties"]
        for entry in part.values():
            yield from schema_keys(entry)


@cache
def format_keys(name):
    return set(schema_keys(json.loads((SCHEMAS / f"{name}.schema.json").read_text())))


def is_name(word):
    """Whether the user chose the word, so that the lines which have it must agree."""
    keys = format_keys("descriptor") | format_keys("infrastructure")
    return re.fullmatch(r"[a-z]+|acme\.\w+", word) and word not in keys


def goes_unnoticed(name, typo):
    job, messages = read(FILES | {name: typo.text})
    sharing = lines_with(typo.original) if is_name(typo.original) else []
    for file, line in ((name, typo.line), *sharing):
        if re.search(rf"{file}\.yaml:{line}\b", "\n".join(messages)):
            return False
    if job is None:
        return True
    before, after = ([each.casefold() for each in it] for it in (expected(), result(job)))
    if len(sharing) == 1 and (written := typo.written.strip('"')):
        # A name that no other line has is only a label.
        before = [re.sub(rf"\b{typo.original}\b", written.casefold(), each) for each in before]
    return sorted(before) != sorted(after)


def test_the_inputs_are_placed_without_a_warning():
    job, messages = read(FILES)
    assert messages == ["branch: cloud attaches to the nearest, exchange"]
    assert list(job.solve(job.problem).admitted) == ["branch"]


def test_the_inputs_use_every_key_that_is_read():
    # The other sections of TOSCA, and other spellings of phi.
    unread = re.compile(
        r".*(_types|_definitions|ϕ|φ).*|namespace|repositories|outputs|workflows|directives"
        r"|relationship_templates|substitution_mappings|attributes|requirements|capabilities"
        r"|interfaces|artifacts|else|additionalProperties"
    )
    for name in ("descriptor", "overlay", "infrastructure"):
        assert not [
            key for key in format_keys(name) if not lines_with(key) and not unread.match(key)
        ]


@pytest.mark.parametrize("name", FILES)
def test_a_typo_changes_nothing_or_is_reported_with_its_line(name):
    # An image is meant to be allowed with nothing after it.
    image = FILES["infrastructure"].splitlines().index("      ubuntu:") + 1
    allowed = (image, "") if name == "infrastructure" else None
    tried = [typo for typo in typos(FILES[name]) if typo[:2] != allowed]
    if os.environ.get("NFV_PLACE_TYPOS") != "all":
        tried = random.Random(1).sample(tried, SAMPLE)
    unnoticed = [typo[:3] for typo in tried if goes_unnoticed(name, typo)]
    assert unnoticed == []
