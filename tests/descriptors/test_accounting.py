"""The keys that a reader has not declared are reported, unless they demand nothing."""

import pytest

from nfv_placer.descriptors.accounting import Keys, Named, unaccounted
from nfv_placer.documents import parse_document

DISK = Keys("size")
SERVER = Keys(
    "memory strict",
    irrelevant="description",
    unchecked="pinning loss",
    neutral={"policy": "any shared"},
    nested={"disks": DISK, "volumes": Named(DISK)},
)


def entries(text, keys=SERVER):
    table = parse_document(text.encode(), "a.yaml").table()
    return [str(entry) for entry in unaccounted("web", table, keys)]


@pytest.mark.parametrize(
    "text",
    [
        "memory: {anything: 1}\ndescription: text",
        "disks: [{size: 1}]\nvolumes: {data: {size: 1}}",
        "pinning: {enabled: False, cores: []}",
        "policy: ANY",
        "gpu: false\nfpga: []\nmemry:",
    ],
)
def test_what_is_declared_or_demands_nothing_has_no_entry(text):
    assert entries(text) == []


def test_each_other_key_is_reported_with_its_line():
    text = "loss: 0\npolicy: dedicated\ndisks:\n- size: 1\n- iops: 9\nvolumes:\n  data: {sise: 1}"
    assert entries(text) == [
        "a.yaml:1: web: placement does not check loss; that is left to the VIM",
        "a.yaml:2: web: placement does not check policy; that is left to the VIM",
        "a.yaml:5: web: the key 'iops' is not known here, so it is not applied",
        "a.yaml:7: web: the key 'sise' is not known here, so it is not applied; "
        "did you mean 'size'?",
    ]


def test_a_misspelt_key_is_reported_even_if_it_is_false():
    (entry,) = entries("stirct: false")
    assert entry.endswith("did you mean 'strict'?")


def test_a_union_accepts_what_either_part_accepts():
    assert entries("pinning: true\nsize: 1\nmemory: 1", SERVER | Keys("pinning size")) == []
