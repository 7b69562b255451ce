"""The typed getters of tables and lists."""

import pytest

from nfv_placer.documents import parse_document
from nfv_placer.model.errors import InputError


def entry(text):
    return parse_document(f"first: 1\nkey: {text}".encode(), "f.yaml").table()


@pytest.mark.parametrize(
    ("getter", "text", "value"),
    [
        ("text", "007", "007"),
        ("number", "'0,5'", 0.5),
        ("ratio", "80%", 0.8),
        ("integer", "1e3", 1000),
        ("flag", "Off", False),
        ("mbps", "0", 0),
        ("mib", "2 GiB", 2048),
        ("ms", "0.5 s", 500),
        ("km", "800 m", 0.8),
        ("coordinates", "{longitude: -3, latitude: 40}", (40, -3)),
        ("table", "", {}),
        ("sequence", "a", ["a"]),
        ("texts", "[NO, 1.10]", ("NO", "1.10")),
        ("named_resources", "{gpu: 2, fpga: 0}", {"gpu": 2, "fpga": 0}),
        ("named_resources", "", {}),
    ],
)
def test_a_getter_converts_its_entry(getter, text, value):
    assert getattr(entry(text), getter)("key") == value


@pytest.mark.parametrize(
    ("getter", "text", "cause"),
    [
        ("text", "", "'key' is missing"),
        ("text", "{a: 1}", "expected a single value, not a mapping"),
        ("texts", "[a, null]", "an entry is empty"),
        ("number", "4 GiB", "is not a number"),
        ("number", "'1.2.3'", "is not a number"),
        ("number", "'1,000'", "is ambiguous: write 1000 or 1.000"),
        ("number", "1e19", "is too large"),
        ("integer", "1.5", "not a whole number"),
        ("flag", "maybe", "neither true nor false"),
        ("mbps", "5 MB", "'MB' is not a unit of bit rate"),
        ("mbps", "5 Mpbs", "did you mean 'Mbps'?"),
        ("mib", "-1 GiB", "is negative"),
        ("coordinates", "[1]", "expected a latitude and a longitude"),
        ("table", "[a]", "expected a mapping, not a list"),
        ("named_resources", "{gpu: -1}", "gpu: -1 is negative"),
        ("named_resources", "{gpu: 0.5}", "gpu: 0.5 is not a whole number"),
        ("named_resources", "{gpu: many}", "gpu: 'many' is not a number"),
        ("named_resources", "{gpu: true}", "is not a number"),
        ("named_resources", "{gpu: }", "'gpu' is missing"),
        ("named_resources", "{' ': 1}", "name is empty"),
        ("named_resources", "{CPU: 1}", "'CPU' is a standard resource"),
        ("named_resources", "{Memory_MiB: 1}", "is a standard resource"),
        ("named_resources", "[gpu]", "expected a mapping"),
    ],
)
def test_an_invalid_entry_is_reported_with_its_line(getter, text, cause):
    with pytest.raises(InputError, match=r"^f\.yaml:2: ") as caught:
        getattr(entry(text), getter)("key")
    assert cause in caught.value.cause
