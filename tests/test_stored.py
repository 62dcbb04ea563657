"""Files that users have stored open in every later release.

Never edit or remake a file under stored/. A new format gets a new folder beside the old one.
"""

import json
import tomllib
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import zeoflow
from zeoflow.flowsheet.plant import AsLoaded
from zeoflow.properties.membrane import load_membrane
from zeoflow.properties.mixture import PropertyFile
from zeoflow.studies import sweep

FOLDER = Path(__file__).parent / "stored" / "format_1"
RESULT = json.loads((FOLDER / "result.json").read_text(encoding="utf-8"))
CONSTANTS = ("molar_mass", "critical_temperature", "critical_pressure", "acentric_factor", "diffusion_volume")


def table(name):
    return tomllib.loads((FOLDER / name).read_text(encoding="utf-8"))


def gas():
    return PropertyFile(str(FOLDER / "properties.toml")).mixture(["carbon dioxide", "methane"]).default


def test_a_result_opens_whole():
    result = zeoflow.Result.read(FOLDER / "result.json")
    opened = {"format": 1} | asdict(result)
    assert {key: opened[key] for key in RESULT} == RESULT
    assert result.streams.loc["feed", "pressure [Pa]"] == 12.5e5
    assert result.costs["annual"].sum() == pytest.approx(result["plant.annual_cost"])
    assert list(result.profiles) == ["stage"]


@pytest.mark.parametrize("name", ["flowsheet.toml", "result.json"])
def test_a_flowsheet_runs_to_its_stored_answer(name):
    result = zeoflow.load(FOLDER / name).solve()
    assert (result.title, result.objective) == (RESULT["title"], RESULT["objective"])
    # A result holds its membrane inline, where "membrane.", the file's name, no longer stands for "stage.".
    units = {
        p: u for p, u in RESULT["units"].items() if name != "result.json" or not p.startswith("membrane.")
    }
    assert units.items() <= result.units.items()
    # Costs rest on default prices, which a release may bring up to date.
    paths = [path for path, unit in units.items() if "USD" not in unit and not path.startswith("prices.")]
    stored = {path: RESULT["values"][path] for path in paths}
    assert {path: result[path] for path in paths} == pytest.approx(stored, rel=1e-5, abs=1e-14)


def test_a_membrane_opens_with_its_fit():
    membrane = load_membrane(str(FOLDER / "membrane.toml"), gas().components)
    stored = table("membrane.toml")["fit"]["transport"]
    assert json.loads(json.dumps(asdict(membrane.fits["transport"]))) == stored
    parameters = [membrane.parameters[key] for key in stored["parameters"]]
    assert [parameter.value for parameter in parameters] == stored["values"]
    assert {parameter.basis for parameter in parameters} == {"fitted"}


def test_a_property_file_opens_whole():
    for component, stored in zip(
        gas().components, table("properties.toml")["components"].values(), strict=True
    ):
        number = {
            key: float(str(entry["value"]).split()[0]) for key, entry in stored.items() if key in CONSTANTS
        }
        assert component.molar_mass == pytest.approx(number.pop("molar_mass") / 1000)
        assert {key: component.constant(key) for key in number} == pytest.approx(number)
        a, b, c, d = stored["viscosity"]["value"]
        assert component.viscosity(300.0) == pytest.approx(a * 300**b / (1 + c / 300 + d / 300**2))
        capacity = sum(c * 300**n for n, c in enumerate(stored["heat_capacity"]["value"]))
        assert component.heat_capacity(300.0) == pytest.approx(8.314462618 * capacity)


def test_a_result_saved_by_windows_still_runs(tmp_path):
    path = tmp_path / "RESULT.JSON"
    path.write_text(json.dumps(RESULT, ensure_ascii=False, indent=1), encoding="utf-16", newline="\r\n")
    assert zeoflow.Result.read(path).values == RESULT["values"]
    assert zeoflow.load(path).title == RESULT["title"]


@pytest.mark.parametrize(
    ("number", "words"),
    [("0,13", "not valid JSON: .* line"), ('"n/a"', "not a zeoflow result"), ("NaN", "not a zeoflow result")],
)
def test_a_damaged_result_is_refused(tmp_path, number, words):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(RESULT).replace(repr(RESULT["values"]["feed.flow"]), number))
    with pytest.raises(zeoflow.InputError, match=words):
        zeoflow.Result.read(path)


JOURNALS = {
    "journal.jsonl": (FOLDER / "flowsheet.toml", {"feed.flow": "80 Nm3/h:120 Nm3/h:3"}),
    "journal_of_biogas_cha.jsonl": ("biogas_cha", {"biogas.flow": "900 Nm3/h:1100 Nm3/h:3"}),
}


def resume(name, folder, points, overrides=None):
    """Resume a stored sweep as if it had stopped after so many points."""
    lines = (FOLDER / name).read_bytes().splitlines(keepends=True)[: points + 1]
    (folder / "journal.jsonl").write_bytes(b"".join(lines))
    source, vary = JOURNALS[name]
    return sweep(zeoflow.load(source, overrides), vary, out=folder, workers=1), lines


@pytest.mark.parametrize("points", [2, 3])
@pytest.mark.parametrize("name", JOURNALS)
def test_a_sweep_resumes_with_every_saved_value(name, points, tmp_path):
    study, lines = resume(name, tmp_path, points)
    assert study.details["resumed"] == points
    assert any("zeoflow 0.1.0 began this sweep" in warning for warning in study.warnings)
    assert (tmp_path / "journal.jsonl").read_bytes().startswith(b"".join(lines))
    written = pd.read_csv(tmp_path / "results.csv")
    assert len(written) == 3
    header, *records = map(json.loads, lines)
    for record in records:
        assert written.loc[record["point"], "status"] == record["status"]
        saved = dict(zip(header["paths"], record["values"]))
        assert written.loc[record["point"], list(saved)].to_dict() == pytest.approx(saved, rel=1e-12)


@pytest.mark.parametrize(
    "overrides",
    [{"prices.electricity": "0.2 USD/kWh"}, {"biogas.mole_fraction.CO2": 0.4}, {"stage1.area.min": "100 m2"}],
)
def test_an_earlier_sweep_of_another_plant_is_refused(overrides, tmp_path):
    with pytest.raises(zeoflow.InputError, match=r"differs in its flowsheet, at .* its 2 points are kept"):
        resume("journal_of_biogas_cha.jsonl", tmp_path, 2, overrides)


def test_an_earlier_sweep_names_a_value_that_its_points_do_not_share(tmp_path, monkeypatch):
    source, vary = FOLDER / "flowsheet.toml", {"feed.temperature": "300 K:301 K:2"}
    with monkeypatch.context() as earlier:
        earlier.setattr("zeoflow.studies.sweeps.identity.__version__", "0.1.0")
        sweep(zeoflow.load(source, {"prices.hours": "7000 h/year"}), vary, out=tmp_path, workers=1)
    study = sweep(zeoflow.load(source), vary, out=tmp_path, workers=1)
    assert any("have other values of prices.hours." in warning for warning in study.warnings)


def test_an_earlier_sweep_keeps_the_assumed_parameters_that_it_had(tmp_path, monkeypatch):
    plant, arguments = (
        zeoflow.load(FOLDER / "flowsheet.toml"),
        {"assumed": "10 %", "samples": 3, "workers": 1},
    )
    with monkeypatch.context() as earlier:
        earlier.setattr("zeoflow.studies.sweeps.identity.__version__", "0.1.0")
        earlier.setattr(
            AsLoaded.of(plant).paths, "unused", {"prices.hours"} | AsLoaded.of(plant).paths.unused
        )
        first = sweep(plant, out=tmp_path, **arguments)
    again = sweep(plant, out=tmp_path, **arguments)
    assert "prices.hours" in sweep(plant, **arguments).details["varied"]
    assert (again.details["resumed"], again.details["varied"]) == (3, first.details["varied"])
