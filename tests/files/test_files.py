"""Units, encodings and `base` chains, as users write them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from zeoflow.errors import InputError
from zeoflow.files import catalog, limits
from zeoflow.files.node import Node
from zeoflow.files.quantities import parse, written
from zeoflow.files.text import decode, refuse_overwrite, write_atomically

PERMEANCE = "mol/(m2 s Pa)"
SPELLINGS = [
    (
        "Pa",
        1e6,
        ["10 bar", "10bar", "10 BAR", "10 bara", "10 bar(a)", "10 bar abs", "1 MPa", "1 Mpa", "1e3 kPa"],
    ),
    ("Pa", 1101325, ["10 barg", "10 bar(g)", "10 bar g", "1000 kPag", "1 MPag"]),
    ("Pa", 101325, ["1 atm", "760 Torr", "14.69595 psia", "0 psig", "1013,25 mbar"]),
    ("K", 293.15, ["20 degC", "20 °C", "20°C", "20 ºC", "20 ℃", "20 C", "20 deg C", "20 Celsius", "20 oC"]),
    ("K", 293.15, ["68 °F", "293.15 K", "293.15 °K", "20 degree_Celsius", "68 degree_Fahrenheit"]),
    ("K", 233.15, ["-40 degC", "−40 °F"]),
    (
        "mol/s",
        1000 / 22.41397 / 3.6,
        ["1000 Nm3/h", "1000 Nm³/h", "1000 Nm^3/hr", "1000 m3(STP)/h", "24000 Nm3/d"],
    ),
    (
        PERMEANCE,
        1e-7,
        ["1e-7 mol/m2/s/Pa", "1e-7 mol m⁻² s⁻¹ Pa⁻¹", "1e-7 mol/(m²·s·Pa)", "0.01 mol/m2 s bar"],
    ),
    (PERMEANCE, 3.348e-7, ["1000 GPU"]),
    ("m", 35e-6, ["35 um", "35 µm", "35 micron", "0.035 mm", "35000 nm"]),
    ("USD/J", 0.1 / 3.6e6, ["0.1 USD/kWh", "0.1 $/kWh", "100 USD/MWh"]),
    ("", 0.02, ["2 %", "2%", "2 mol%", "20000 ppm", 0.02]),
]


@pytest.mark.parametrize(
    ("text", "unit", "expected"), [(text, unit, value) for unit, value, texts in SPELLINGS for text in texts]
)
def test_units_as_engineers_type_them(text, unit, expected):
    assert parse(text, unit) == pytest.approx(expected, rel=1e-6, abs=0)


def test_masses_and_temperature_steps():
    assert parse("3600 kg/h", "mol/s", molar_mass=0.02) == pytest.approx(50)
    assert parse("9 degF", "K", difference=True) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "unit", "mend"),
    [
        (10, "Pa", '"10 bar"'),
        ("10 K", "Pa", "wrong kind"),
        ("10 barr", "Pa", "Did you mean 'bar"),
        ("1,000 Nm3/h", "mol/s", "1000 or 1.000"),
        ("1 000 Nm3/h", "mol/s", "no thousands separator"),
        ("1000 m3/h", "mol/s", "Nm3/h"),
        ("2 bar", "", "pure number"),
        ("nan bar", "Pa", "finite"),
        ("1e308 bar", "Pa", "too large"),
        ("9**9**9 bar", "Pa", "not a unit"),
        ("1 mol/(m2 s", "mol/(m2 s)", "not a unit"),
        ("16 degree_Reaumur", "K", "degC"),
        (True, "", "a number is needed"),
        pytest.param(16**5000, "", "too large", id="huge integer"),
    ],
)
def test_a_bad_value_is_refused_with_its_place_and_mend(text, unit, mend):
    with pytest.raises(InputError, match=r"^plant\.toml: feed\.value: ") as error:
        Node.wrap({"feed": {"value": text}}, "plant.toml").get("feed").get("value").quantity(unit)
    assert mend in str(error.value)


PIECES = "bar m K degC mol Nm3 % $ dB nan inf pi e k _ ( ) / * ** ^ - . , 1 9 ² °".split()  # noqa: SIM905


@given(st.text(max_size=30) | st.lists(st.sampled_from([*PIECES, " "]), max_size=8).map("".join))
def test_any_unit_gives_a_finite_number_or_an_input_error(unit):
    for target in ("Pa", "K", ""):
        with suppress(InputError):
            assert abs(parse(f"2 {unit}", target, molar_mass=0.02)) < float("inf")


@given(st.floats(-1e30, 1e30), st.sampled_from(["", "Pa", "K", PERMEANCE]))
def test_written_values_read_back_exactly(value, unit):
    assert parse(written(value, unit), unit) == value


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "plant.toml"
    path.write_bytes(f'title = "Luleå"{line_end}temperature = "20 °C"{line_end}'.encode(encoding))
    assert catalog.read_table(path) == {"title": "Luleå", "temperature": "20 °C"}


@given(st.binary(max_size=60))
def test_any_bytes_give_text_or_an_input_error(content):
    with suppress(InputError):
        assert not set(decode(content, "file")) & {"\0", "\r"}


def load(path):
    return catalog.flatten(catalog.chain(Node.wrap(str(path), ""), "membrane")).plain()


@given(st.lists(st.sampled_from([*"[]{}=\"'\n.,1a\\", "base", "format", "cha", "base = "]), max_size=12))
def test_any_file_gives_a_table_or_an_input_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "random.toml"
    path.write_text("".join(pieces))
    with suppress(InputError):
        assert "base" not in load(path)


@pytest.mark.parametrize(
    ("content", "mend"),
    [
        ("pressure = 10 bar", "in quotes"),
        ("share = 0,5", "with a point"),
        ("title = “plant”", "straight quotes"),
        ("polarization = True", "lower case"),
        ('base = "C:\\Users\\plant.toml"', "forward slashes"),
        ('["line 99"]\n["line 99"]\n', "Mend the line"),
        ("format = 2", "Upgrade zeoflow"),
        ('base = "polymre"', "Did you mean 'polymer'"),
        ("base = 3", "text in quotes"),
        ('base = "own.toml"', "includes itself"),
        pytest.param("a = " + "[" * 5000, "nested", id="deep list"),
        pytest.param("a" + ".a" * 30 + " = 1", "nested", id="deep table"),
        pytest.param("#" * (limits.FLOWSHEET_BYTES + 1), "larger than", id="huge"),
        ("PK\x03\x04\0\0 a spreadsheet", "Save it as UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_mend(tmp_path, content, mend):
    (tmp_path / "own.toml").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=r"own\.toml") as error:
        load(tmp_path / "own.toml")
    assert mend in str(error.value)


def test_bases_merge_by_key_and_are_found_beside_their_file(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "top.toml").write_text('base = "site/middle"\nmodule.life = "2 year"')
    (tmp_path / "site/middle.toml").write_text('base = "low.toml"\nmodule.area = { value = "3 m2" }')
    (tmp_path / "site/low.toml").write_text('base = "CHA"\nmodule.life = "1 year"')
    module = load(tmp_path / "top.toml")["module"]
    assert (module["life"], module["diameter"]["value"]) == ("2 year", "7 mm")
    assert module["area"] == {"value": "3 m2"}  # without the source of the value that it replaced

    portable = catalog.portable(catalog.chain(Node.wrap(tmp_path / "top.toml", ""), "membrane"))
    assert portable.plain() == {"base": "cha", "module": {"life": "2 year", "area": {"value": "3 m2"}}}


@pytest.mark.parametrize(("files", "message"), [(3, "includes itself"), (30, "deep at most")])
def test_a_ring_of_bases_is_refused(tmp_path, files, message):
    for number in range(files):
        (tmp_path / f"{number}.toml").write_text(f'base = "{(number + 1) % files}.toml"')
    with pytest.raises(InputError, match=message):
        load(tmp_path / "0.toml")


def test_an_unknown_key_offers_the_nearest():
    with pytest.raises(InputError, match="presure: unknown key. Did you mean 'pressure'"):  # noqa: RUF043
        Node.wrap({"presure": 1}, "plant.toml").table(["flow", "pressure"])


def test_writing_leaves_no_scraps_and_spares_inputs(tmp_path):
    write_atomically(tmp_path / "out/result.txt", "20 °C")
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(tmp_path / "out", "a folder is in the way")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["out", "result.txt"]
    assert (tmp_path / "out/result.txt").read_text(encoding="utf-8") == "20 °C"
    with pytest.raises(InputError, match="is an input"):
        refuse_overwrite([tmp_path / "out/../out/result.txt"], [tmp_path / "out/result.txt"])
