import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions import parsing
from sdrkit.recordings.descriptions.documents import parse_document, read_document, write_document
from sdrkit.recordings.descriptions.overrides import apply_settings

TEXT = "# Café rig\nname: Müller\nradio:\n  rate: 2.4e9\n  gains: [1, -2]\n"
DATA = {"name": "Müller", "radio": {"rate": 2.4e9, "gains": [1, -2]}}
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}]\n" for k in range(1, 29))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_same_data_and_lines(encoding, newline, tmp_path):
    path = tmp_path / "mi señal.yaml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    document = read_document(path)
    assert document.data == DATA
    assert document.place(("radio", "gains", 1)) == f"{path}, line 5"


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("  ", "\t"),
        (" ", "\N{NO-BREAK SPACE}"),
        ("-2", "\N{MINUS SIGN}2"),
        ("Müller", "\u201cMüller\u201d"),
        ("rate", "RATE"),
        ("]\n", "]\n---\n"),
        ("  rate: 2.4e9", "  <<: {rate: 2.4e9, gains: 0}"),
    ],
)
def test_what_an_editor_changes_does_not_change_the_data(clean, typed):
    assert parse_document(TEXT.replace(clean, typed), "f").data == DATA


@pytest.mark.parametrize(
    ("typed", "value"),
    [("2e9", 2e9), ("010", 10), ("16:0", "16:0"), ("no", "no"), ("TRUE", True), ("sim:", "sim:"),
     ("2024-01-02", "2024-01-02"), ("'5'", "5"), ("", None), (r"C:\new", r"C:\new")],
)  # fmt: skip
def test_a_value_means_what_it_looks_like(typed, value):
    read = parse_document(f"key: {typed}", "f").data["key"]
    assert (read, type(read)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a:\n  b: 1\n  B: 2", "line 3: 'a.b' is repeated from line 2"),
        ("a:\n- x: 1\n  x: 2", r"line 3: 'a\[0\].x' is repeated"),
        ("a: 1\nb:2\nc: 3", "line 2: .* colon and then a space"),
        ("a: 1\nb = 2\n", "line 2: .* colon and then a space"),
        ("a: [1,\nb: 2", "line 1: .* brackets"),
        ('a: "C:\\data"', "single quotes"),
        ("a:\n  b: 1\n\tc: 2", "line 3: .* tab"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: !!python/object/apply:os.getcwd []", "tag"),
        ("a: &x [*x]", "alias of nothing"),
        ("a: \0", "not plain text"),
        ("# nothing", "no settings"),
        ("a: " + "[" * 100_000, "limit of 32 levels"),
        ("a: &a " + "[" * 20 + "]" * 20 + "\nb: " + "[" * 20 + "*a" + "]" * 20, "32 levels"),
        ("a: &a 1\nb: [" + "*a, " * 2000 + "]", "limit of 1000 aliases"),
        (LAUGHS, "limit of 500,000 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_gives_its_line_and_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_document(text, "f")


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("стенд", "cp1251"), ("дон", "cp1251"), ("试验台", "gbk"), ("měření", "cp1250"),
     ("'stół #2'", "cp1250"), ("'#2 stół'", "cp1250"), ("şebeke", "cp1254"), ("señal", "cp1252")],
)  # fmt: skip
def test_an_unknown_code_page_is_harmless_in_a_comment_and_doubted_in_a_value(
    word, encoding, tmp_path, caplog
):
    path = tmp_path / "f.yaml"
    path.write_bytes(f"# {word}\na: 1  # {word}\n".encode(encoding))
    assert read_document(path).data == {"a": 1} and not caplog.text
    path.write_bytes(f"a: 1\nb: {word}\n".encode(encoding))
    assert (read_document(path).data["b"] == word) == (encoding == "cp1252")
    assert "line 2" in caplog.text and "save the file as UTF-8" in caplog.text


@pytest.mark.parametrize("encoding", ["cp1250", "cp1252", "cp1254"])
def test_what_the_code_pages_agree_on_is_read(encoding, tmp_path, caplog):
    typed = "Größe, café, 20°, 5 µs"
    (tmp_path / "f.yaml").write_bytes(f"a: {typed}".encode(encoding))
    assert read_document(tmp_path / "f.yaml").data == {"a": typed} and not caplog.text


def test_one_stray_byte_does_not_spoil_the_rest_of_a_utf8_file(tmp_path):
    (tmp_path / "f.yaml").write_bytes(b"# 20 \xb0C\n" + TEXT.encode())
    assert read_document(tmp_path / "f.yaml").data == DATA


def test_the_pure_python_parser_reads_the_same(monkeypatch):
    monkeypatch.setattr(parsing, "_Loader", parsing.yaml.SafeLoader)
    assert parse_document(TEXT, "f").data == DATA


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as file:
        file.truncate(50 << 20)
    with pytest.raises(InputError, match="limit of 8 MB"):
        read_document(tmp_path / "big.yaml")


def test_settings_change_a_copy_and_take_the_blame_for_their_keys():
    document = parse_document(TEXT, "f")
    typed = ["Radio.gains[1]=5", "name=uhd:addr=1,x=2", "new.deep.key=[1, 2e3]"]
    changed = apply_settings(document, typed)
    assert document.data == DATA
    assert changed.data == {
        "name": "uhd:addr=1,x=2",
        "radio": {"rate": 2.4e9, "gains": [1, 5]},
        "new": {"deep": {"key": [1, 2000.0]}},
    }
    radio = changed.section("radio")
    assert radio.place(("gains", 1)) == "--set Radio.gains[1]=5"
    assert (radio.place(("rate",)), radio.place(("absent",))) == ("f, line 4", "f, line 3")
    assert changed.place(("new",)) == "--set new.deep.key=[1, 2e3]"


@pytest.mark.parametrize("setting", ["name", "=1", "a..b=1", "name.x=1", "radio.gains.2=1", "a=[1"])
def test_a_bad_setting_is_quoted_in_its_refusal(setting):
    with pytest.raises(InputError) as refusal:
        apply_settings(parse_document(TEXT, "f"), [setting])
    assert str(refusal.value).startswith(f"--set {setting}")


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats(allow_nan=False)
    | st.text()
    | st.sampled_from(["2e9", "010", "no", "sim:", "16:0", "NULL", "a\tb"]),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["a", "b_2", "on"]), inner),
    max_leaves=8,
)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(VALUES)
def test_what_is_written_is_read_back(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "round trip.yaml"
    write_document(path, {"key": value}, force=True, comment="two\nlines")
    assert read_document(path).data == {"key": value}


def test_a_file_is_replaced_only_with_force(tmp_path):
    write_document(tmp_path / "f.yaml", {"a": np.arange(2)})
    with pytest.raises(InputError, match="--force"):
        write_document(tmp_path / "f.yaml", {"a": 1})
    assert read_document(tmp_path / "f.yaml").data == {"a": [0, 1]}
    assert len(list(tmp_path.iterdir())) == 1
