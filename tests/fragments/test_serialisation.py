import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from nfv_placer.fragments.serialisation import as_yaml

SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner))


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(VALUES)
@example(["NO", "007", "null", "", "<<", "=", "2024-01-01", "1:30", " a\n\tb \n\n", 1, 1.0, True])
def test_yaml_reads_back_as_the_same_data(value):
    read = yaml.safe_load(as_yaml({"key": value}))["key"]
    assert read == value
    assert repr(read).replace("-0.0", "0.0") == repr(value).replace("-0.0", "0.0")


def test_text_that_only_yaml_1_2_takes_for_a_number_is_quoted():
    assert as_yaml({"a": ["1e3", "0o17", "plain"]}) == b"a: ['1e3', '0o17', plain]\n"
