"""What can be checked of a page without running it. Each function yields the faults."""

import ast
import json
import re
from configparser import ConfigParser
from urllib.parse import unquote, urlsplit

import yaml

from nfv_placer.documents.schema import known_keys, validate
from nfv_placer.documents.tree import tree_of
from nfv_placer.model.errors import InputError, Origin
from tests.cli.test_app import commands_in, options_of
from tests.docs.pages import Page
from tests.support import REPOSITORY

OUR_PATH = re.compile(r"(?:\.ci|benchmarks|docs|examples|nfv_placer|schemas|tests)/[\w./-]*")


def broken_links(page):
    """Links to other sites are not followed, since the check needs no network."""
    for link in page.links:
        address = urlsplit(unquote(link))
        if address.scheme:
            continue
        target = page.path.parent / address.path if address.path else page.path
        if not target.exists():
            yield f"{link}: no such file"
        elif address.fragment and address.fragment not in Page(target).anchors:
            yield f"{link}: no such heading"


def stale_names(page):
    """Paths, options and tox environments, in sentences and in commands that are not run."""
    made = {block.marks.get("file") for block in page.blocks}
    not_run = [block.text for block in page.blocks if "needs" in block.marks]
    tox = ConfigParser(interpolation=None)
    tox.read(REPOSITORY / "tox.ini", "utf-8")
    for text in (*page.spans, *not_run):
        for word in filter(OUR_PATH.fullmatch, text.split()):
            if word not in made and not (REPOSITORY / word).exists():
                yield f"{word}: no such path"
        for name in re.findall(r"tox -e ([a-z]+)", text):
            if not tox.has_section(f"testenv:{name}"):
                yield f"{name}: no such tox environment"
        for words in commands_in(text):
            for option in {word for word in words if word.startswith("--")} - options_of(words):
                yield f"{option}: no such option in {' '.join(words)}"


def malformed_blocks(page):
    for block in page.blocks:
        if "file" in block.marks and block.marks["file"] not in page.spans:
            yield f"{block.where}: no sentence tells the reader to call it {block.marks['file']}"
        try:
            if block.language == "python":
                ast.parse(block.text)
            elif block.language == "json" and "output" not in block.marks:
                json.loads(block.text)
            elif block.language == "yaml":
                _check_keys(yaml.safe_load(block.text))
        except (SyntaxError, ValueError, yaml.YAMLError, InputError) as error:
            yield f"{block.where}: {error}"


def _check_keys(content):
    """Against our schema, where the top-level keys show it to be a file of ours or part of one."""
    keys = set(content) if isinstance(content, dict) else set()
    if keys & {"vim", "fabric", "racks"}:
        schema, content = "infrastructure", {"sites": {"site": content}}
    elif keys and keys <= set(known_keys("infrastructure")):
        schema, content = "infrastructure", {"sites": {"site": {}}, **content}
    elif keys and keys <= set(known_keys("overlay")):
        schema = "overlay"
    else:
        return
    validate(tree_of(content, Origin(schema)), schema)
