import json
import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from zeoflow import InputError, Result
from zeoflow.cli.options import read_pairs, read_settings
from zeoflow.files import limits
from zeoflow.files.catalog import read_table
from zeoflow.files.nesting import check_toml, parse_json
from zeoflow.lab.readers import read_isotherms

DOTS, BRACKETS = "a" + ".a" * 40000, "[" * 5000 + "]" * 5000
NOISE = ".[{" * 30
DEEP = {
    "key": f"{DOTS} = 1",
    "quoted key": '"a" . ' * 50 + "b = 1",
    "header": f"[{DOTS}]",
    "array header": f"[[{DOTS}]]",
    "inline key": f"x = {{y = 1.5, {DOTS} = 1}}",
    "key in an array": f"x = [\n1.5, # ]\n{{{DOTS} = 1}}]",
    "tables": "x = " + "{a = " * 5000,
    "arrays": f"x = {BRACKETS}",
    "together": "[a.a.a.a]\nb.b.b.b = {c.c.c.c = [[[1]]]}",
    "after strings": f"x = \"\"\"a\\\"\"\"\"\ny = '''a''''\nz = 'c:\\'\n{DOTS} = 1",
}


@pytest.mark.parametrize("name", DEEP)
def test_deep_toml_never_reaches_the_parser(tmp_path, monkeypatch, name):
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("it was parsed"))
    (tmp_path / "deep.toml").write_text(DEEP[name])
    with pytest.raises(InputError, match=rf"deep\.toml.*{limits.NESTING} deep at most"):
        read_table(tmp_path / "deep.toml")


def test_dots_and_brackets_that_are_not_nesting_pass(tmp_path):
    text = f"""# {NOISE} '
"{NOISE}" = "\\"{NOISE}"
literal = '{NOISE}\\'
long = \"\"\"
""{NOISE}\\\"\"\"
{NOISE}\"\"\"\"
other = '''
''{NOISE}'''
floats = [{"1.5, " * 5000}]
rows = [{"[0.5, 1.5], {a.b = 2.5}, " * 100}]
[a.b.c.d.e.f]
g.h.i.j.k.l = 1979-05-27T07:32:00.999
[[m.n]]
o.p.q.r.s.t.u.v = []
"""
    (tmp_path / "valid.toml").write_text(text)
    assert read_table(tmp_path / "valid.toml") == tomllib.loads(text)


TEXT = st.text(".[]{}#=,\"'\\\na", max_size=20)
VALUES = st.recursive(
    TEXT | st.floats(0, 9),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@given(VALUES, st.booleans())
def test_the_count_is_right_after_any_value(value, multiline):
    text = tomli_w.dumps({"x": value}, multiline_strings=multiline)
    check_toml(text, "file")
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 1}:"):
        check_toml(f"{text}{'a.' * 20}a = 1", "file")
    assert parse_json(json.dumps([value] * 50), "file") == [value] * 50


@pytest.mark.parametrize("read", [read_table, Result.read, read_isotherms])
def test_deep_json_never_reaches_the_parser(tmp_path, monkeypatch, read):
    monkeypatch.setattr(json, "loads", lambda text: pytest.fail("it was parsed"))
    (tmp_path / "deep.json").write_text(f'{{"flowsheet": {BRACKETS}}}')
    with pytest.raises(InputError, match=rf"deep\.json.*{limits.JSON_NESTING} deep at most"):
        read(tmp_path / "deep.json")


@pytest.mark.parametrize("setting", [f"{DOTS}=1", f"a={{{DOTS} = 1}}", f"a={{b = {BRACKETS}}}"], ids=range(3))
def test_a_deep_option_is_refused_in_few_words(setting):
    with pytest.raises(InputError, match=r"^--set .{,99}12 deep at most.{,40}$"):
        read_settings([setting])
    with pytest.raises(InputError, match="12 deep at most"):
        read_pairs("--vary", [f"{DOTS}=1:2:3"], "")
