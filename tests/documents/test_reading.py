"""Parsing files into tables: encodings, syntax errors and limits."""

import json
import unicodedata

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from nfv_placer.documents import limits, parse_document, plain, read_document, units
from nfv_placer.documents.large_files import ANCHOR_PREFIX, alias_repeats
from nfv_placer.documents.plans import read_plan
from nfv_placer.model.errors import InputError

TEXT = "sites:\n  Zürich: {cpu: 4}\n  Besançon: {}\n"
CONTENT = {"sites": {"Zürich": {"cpu": 4}, "Besançon": {}}}
WITH_ALIASING = limits.INFRASTRUCTURE._replace(alias_from_bytes=0)


def content(text, within=limits.DESCRIPTOR):
    return plain(parse_document(text.encode(), "f.yaml", within).content)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, ending):
    document = parse_document(TEXT.replace("\n", ending).encode(encoding), "f.yaml")
    assert document.content == CONTENT
    assert document.table().table("sites").origin_of("Besançon").line == 3
    assert bool(document.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Łódź", "cp1250"),
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("東京", "cp932"),
        ("上海", "gbk"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(name, page):
    document = parse_document(f"site: {name}\n".encode(page), "f.yaml")
    assert document.content == {"site": name}
    assert f"read as {page}, which gives '{name}'" in document.warnings[0]


def test_a_declared_code_page_is_not_guessed():
    document = parse_document("# coding: cp1254\nsite: Eskişehir\n".encode("cp1254"), "f.yaml")
    assert (document.content, document.warnings) == ({"site": "Eskişehir"}, ())


def test_decomposed_accents_no_break_spaces_and_curly_quotes_are_normalised():
    assert content(unicodedata.normalize("NFD", TEXT).replace(" ", "\xa0")) == CONTENT
    assert content("name: “core”") == {"name": "core"}


@pytest.mark.parametrize(
    ("data", "line", "cause"),
    [
        (TEXT.encode() + b"x: \x96\n", 4, "UTF-8 except for a byte"),
        (b"a:\n\tb: 1\n", 2, "indented with a tab"),
        (b"a: 1\nb: 2\na: 3\n", 3, "duplicate key 'a': it is also on line 1"),
        (b"```yaml\na: 1\n```\n", 1, "a Markdown code fence"),
        (b'{"a": 1,\n "a": 2}', 2, "duplicate key"),
        (b"a: [1, 2\nb: 3\n", 2, "starts on line 1"),
        (b"a: *nothing\n", 1, "no anchor"),
        (b"a: &loop [*loop]\n", 1, "no anchor"),
        (b"a: 1\n---\nb: 2\n", 2, "second YAML document"),
        (b"a: {{ name }}\n", 1, "template"),
        (b"a: 1\nb: \x07\n", 2, "control character"),
    ],
)
def test_a_syntax_error_has_a_line_and_a_cause(data, line, cause):
    with pytest.raises(InputError, match=f"^f.yaml:{line}: ") as caught:
        parse_document(data, "f.yaml")
    assert cause in caught.value.cause


def test_a_python_tag_is_not_executed():
    assert content("a: !!python/object/apply:builtins.len [x]") == {"a": ["x"]}


def test_a_missing_file_suggests_a_similar_name(tmp_path):
    (tmp_path / "sites.yaml").touch()
    with pytest.raises(InputError, match=r"no such file; did you mean 'sites\.yaml'"):
        read_document(tmp_path / "site.yaml")


ALIAS_BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(30)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 100_000, "nested deeper than the limit of 100"),
        (ALIAS_BOMB, "aliases expand to more than the limit"),
        ("- 1\n" * 400_001, "too many lines and commas"),
        ("".join(f"k{n}: 1\n" for n in range(20_001)), "limit of 20,000 keys"),
    ],
    ids=["nesting", "aliases", "entries", "keys"],
)
def test_input_past_a_limit_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        content(text)


def test_a_huge_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as stream:
        stream.truncate(2**36)
    with pytest.raises(InputError, match="limit of 16 MiB"):
        read_document(tmp_path / "huge.yaml")


@pytest.mark.parametrize(
    ("read", "amount", "spellings"),
    [
        (units.mbps, 400, "400 Mbps|400Mbit/s|0.4 Gbps|0,4 Gb/s|400 MBPS|4e8 bps|50 MB/s"),
        (units.mib, 4096, "4 GiB|4Gi|4096 MiB|4 gib|4 096 MiB|4,194,304 KiB"),
        (units.mib, 1e9 / 2**20, "1 GB|1000 MB|1G"),
        (units.ms, 1.5, "1.5ms|1500 us|1500 µs|0.0015 s"),
        (units.number, 1234.5, "1,234.5|1.234,5|1'234.5|1 234,5"),
    ],
)
def test_unit_spellings(read, amount, spellings):
    assert {text: read(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), amount
    )


# Few keys and values, so that mappings repeat, and some strings that look like mappings.
WORDS = st.sampled_from(
    ["a", "b", 1, "4 GiB", "k: {a: 1}", "k:\n  a: b\nj:\n  a: b\nz\n", "}", "#"]
)
TREES = st.recursive(
    WORDS,
    lambda inner: st.dictionaries(st.sampled_from("abc"), inner) | st.lists(inner, max_size=3),
    max_leaves=12,
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(TREES)
def test_aliasing_repeats_never_changes_the_content(tree):
    data = {"x": tree, "y": json.loads(json.dumps(tree)), "z": 0}
    texts = [json.dumps(data, indent=gap) for gap in (None, 1)]
    texts += [yaml.safe_dump(data, default_flow_style=style) for style in (True, False, None)]
    texts.append(yaml.safe_dump(data, default_style="|"))
    for text in texts:
        assert content(text, WITH_ALIASING) == content(text)


@pytest.mark.parametrize(
    "text",
    [
        "# was: {a: 1}\nh: {a: 1}\n",
        "h: {a: 1}\nnote: |\n  h: {a: 1}\n",
        "h: {a: 1}\n'k: {a: 1}': 2\n",
        "h:\n  a: 1\ni:\n  a: 1\n\n  b: 2\nj:\n  a: 1\n# c\n  b: 2\nk: 1\n",
        "h:\n  a: x\ni:\n  a: x\n    y\nj: 1\n",
    ],
)
def test_mappings_inside_strings_and_comments_are_not_aliased(text):
    assert content(text, WITH_ALIASING) == yaml.safe_load(text)


def test_repeats_share_one_table_and_keep_line_numbers():
    text = "h1:\n  cpu: 4\n  memory: 1 GiB\nh2:\n  cpu: 4\n  memory: 1 GiB\nlast: 1\n"
    assert alias_repeats(text).count(f"*{ANCHOR_PREFIX}") == 1
    table = parse_document(text.encode(), "f.yaml", WITH_ALIASING).table()
    assert table["h1"] is table["h2"]
    assert table.origin_of("last").line == 7


def test_too_many_vnfs_are_refused_before_parsing():
    nodes = "".join(f"v{n}: {{type: nfv_placer.nodes.VNF}}\n" for n in range(5_001))
    with pytest.raises(InputError, match="too many VNFs and endpoints: 5,001"):
        content(nodes + "]not YAML")
    assert content("# type: nfv_placer.nodes.VNF\n" * 5_001 + "a: 1") == {"a": 1}


def test_brackets_in_a_string_are_not_nesting():
    assert content(f"a: '{'{' * 200}'", WITH_ALIASING) == {"a": "{" * 200}


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"a: 1", "klingon", "'klingon' is not a known encoding"),
        (b"a: \xff", "ascii", "the file is not ascii text"),
        (b"a: 1\0", None, "the file is not plain text"),
        (b"", None, "the file is empty"),
        (b"- a", None, "expected a mapping of keys to values, not a list"),
    ],
)
def test_content_that_is_not_a_mapping_in_text_is_refused(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        parse_document(data, "f.yaml", encoding=encoding).table()


def test_anchors_and_merge_keys_are_expanded():
    text = "a: &size 4\nb: &base {cpu: *size, zone: x}\nc: {<<: *base, zone: y}"
    assert content(text)["c"] == {"cpu": 4, "zone": "y"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "the file is empty"),
        ('{\n"a": }', ":2: a plan is JSON"),
        ('{"a": 1, "a": 2}', "the key 'a' appears twice"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=["empty", "syntax", "duplicate", "nesting"],
)
def test_an_invalid_plan_file_is_refused(tmp_path, text, cause):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_plan(tmp_path / "plan.json")


def test_a_key_that_is_repeated_with_the_same_value_is_a_warning():
    document = parse_document(b"a: noop\nb: 2\na: noop\n", "f")
    assert document.content == {"a": "noop", "b": 2}
    assert document.warnings == (
        "f:3: duplicate key 'a': it is also on line 1, with the same value",
    )


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("key", ["sites", "links"])
def test_oversized_json_is_refused_before_a_tree_is_built(monkeypatch, key, indent):
    small = WITH_ALIASING._replace(sections=((key, 2),))
    content = {"sites": {name: {"links": []} for name in "abc"}, "links": [{"x": "]"}] * 3}
    monkeypatch.delattr("nfv_placer.documents.yaml_reader._TreeBuilder")
    with pytest.raises(InputError, match=f"too many {key}: 3, and the limit is 2"):
        parse_document(json.dumps(content, indent=indent).encode(), "f", small)


@pytest.mark.parametrize(
    ("key", "amount", "advice"),
    [
        ("memory", 4, "4 GiB"),
        ("memory", 512, "512 MiB or 512 GiB"),
        ("memory", 4096, "4096 MiB"),
        ("memory", 2**32, f"{2**32} B"),
        ("storage", 2000, "2000 GiB"),
    ],
)
def test_the_advised_unit_suits_the_amount(key, amount, advice):
    with pytest.raises(InputError, match=f"for example, {advice}$"):
        parse_document(f"{key}: {amount}".encode(), "f").table().mib(key)
