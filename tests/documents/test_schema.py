"""Validation against a JSON Schema that an extension provides."""

import pytest

from nfv_placer.documents import parse_document
from nfv_placer.documents.schema import validate_against
from nfv_placer.model.errors import InputError

SCHEMA = {
    "type": "object",
    "properties": {
        "min_sites": {"type": "integer", "minimum": 2},
        "share": {"type": "number", "minimum": 0},
        "version": {"type": "string"},
        "mode": {"enum": ["strict", 1]},
        "weights": {"type": "array", "items": {"type": "number", "maximum": 9}, "maxItems": 2},
        "limits": {"type": "object", "additionalProperties": False},
        "nested": {"$ref": "#"},
    },
    "required": ["min_sites"],
    "dependentRequired": {"weights": ["min_sites", "share"]},
    "additionalProperties": False,
}


def validated(text, schema=SCHEMA):
    return validate_against(parse_document(text.encode(), "f.yaml").table(), schema, "spread")


def test_valid_data_is_returned_with_the_numbers_that_the_schema_asks_for():
    found = validated("min_sites: '3'\nshare: 0.50\nversion: 1.10\nweights: [1e0, 2]")
    assert found == {"min_sites": 3, "share": 0.5, "version": "1.10", "weights": [1, 2]}
    assert type(found) is dict and type(found["min_sites"]) is int


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_site: 2", "2: spread: unknown key 'min_site'; did you mean 'min_sites'?"),
        ("version: a", "1: spread: 'min_sites' is missing"),
        ("min_sites: 1", "2: spread.min_sites: 1 is less than the minimum of 2"),
        ("min_sites: 2.5", "2: spread.min_sites: expected a whole number, not '2.5'"),
        ("min_sites: two", "2: spread.min_sites: expected a whole number, not 'two'"),
        ("min_sites: [2]", "2: spread.min_sites: expected a whole number, not a list"),
        ("min_sites:", "2: spread.min_sites: has no value; if null is a name, put it in quotes"),
        ("min_sites: 2\nshare: -1", "3: spread.share: -1 is negative"),
        (
            "min_sites: 2\nmode: Strict",
            "3: spread.mode: 'Strict' is not one of strict, 1; did you mean 'strict'?",
        ),
        ("min_sites: 2\nweights: []", "1: spread: 'weights' needs 'share'"),
        (
            "min_sites: 2\nshare: 1\nweights: [1, 2, 3]",
            "4: spread.weights: needs at most 2 entries, not 3",
        ),
        (
            "min_sites: 2\nshare: 1\nweights:\n- 1\n- 10",
            "6: spread.weights: 10 is greater than the maximum of 9",
        ),
        ("min_sites: 2\nlimits: {a: 1}", "3: spread.limits: unknown key 'a'"),
        ("min_sites: 2\nnested: {}", "3: spread.nested: 'min_sites' is missing"),
    ],
)
def test_a_violation_names_its_line_and_cause(text, message):
    with pytest.raises(InputError) as caught:
        validated(f"---\n{text}")
    assert str(caught.value) == f"f.yaml:{message}"


@pytest.mark.parametrize("schema", [{"type": "intger"}, {"$ref": "urn:example:absent"}])
def test_an_invalid_schema_is_an_input_error(schema):
    with pytest.raises(InputError, match="spread: its JSON Schema is invalid"):
        validated("a: 1", schema)
