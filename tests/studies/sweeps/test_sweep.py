import csv
import json
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from modules import MODULE

import zeoflow
from zeoflow.cli import main
from zeoflow.flowsheet.result import Result
from zeoflow.studies import optimize, sweep
from zeoflow.studies.sweeps import sampling
from zeoflow.studies.sweeps.sampling import Axis
from zeoflow.studies.sweeps.sensitivity import main_effects

GRID = {"module.area": "10 m2:30 m2:3", "feed.pressure": "4 bar:10 bar:4"}


def permeate_flow(table):
    """With equal permeances nothing separates, so the flow is permeance × area × pressure difference."""
    return 1e-8 * table["module.area"] * (table["feed.pressure"] - 1e5)


@pytest.fixture(scope="module")
def module():
    return zeoflow.load(tomllib.loads(MODULE))


@pytest.fixture(scope="module")
def biogas():
    return zeoflow.load("biogas_cha")


@pytest.fixture(scope="module")
def finished(module, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, sweep(module, GRID, out=folder, workers=1, outputs=["permeate.flow"])


@pytest.fixture
def solves(module, monkeypatch):
    """The overrides and the seed of each solve."""
    calls, solve = [], module.solve

    def counted(overrides=None, time_limit=None, *, seed=None):
        calls.append((overrides, seed))
        return solve(overrides, time_limit, seed=seed)

    monkeypatch.setattr(module, "solve", counted)
    return calls


def test_a_grid_gives_the_exact_flows_and_a_column_for_each_path(module, finished):
    folder, study = finished
    saved = pd.read_csv(folder / "results.csv")
    assert saved["module.area"].tolist() == [10] * 4 + [20] * 4 + [30] * 4
    assert saved["feed.pressure"].tolist() == [4e5, 6e5, 8e5, 10e5] * 3
    assert set(saved["status"]) == {"solved"} and set(module.paths) <= set(saved)
    assert saved["permeate.flow"].tolist() == pytest.approx(permeate_flow(saved).tolist(), rel=1e-6)
    spread = study["percentiles"].set_index("statistic")["permeate.flow"]
    expected = np.percentile(permeate_flow(saved), [5, 50, 95])
    assert spread[["p5", "median", "p95"]].tolist() == pytest.approx(expected, rel=1e-6)
    # On a product of two factors, each one's curve is that factor times the other's mean.
    effects = study["sensitivity"].set_index("path")
    assert effects.at["module.area", "change"] == pytest.approx(1e-8 * 20 * 6e5, rel=1e-5)
    assert effects["rank"].to_dict() == {"module.area": 1, "feed.pressure": 2}


def test_optimised_points_equal_separate_cold_runs(biogas):
    vary = {"cha.thickness": "400 nm:900 nm", "biomethane.mole_fraction.CO2.max": "2 %:5 %"}
    table = sweep(biogas, vary, samples=6, seed=3, workers=2)["results"]
    for row in table.sort_values("cha.thickness").iloc[[0, -1]].to_dict("records"):
        point = {path: row[path] for path in vary} | {"cha.thickness": f"{row['cha.thickness']!r} m"}
        cold = zeoflow.load("biogas_cha", point).solve()
        assert not cold.solver["warm"]
        assert row["plant.annual_cost"] == pytest.approx(cold["plant.annual_cost"], rel=1e-6)
        assert row["plant.area"] == pytest.approx(cold["plant.area"], rel=1e-4)


def test_assumed_parameters_vary_once_for_all_stages(biogas):
    study = sweep(biogas, assumed="10 %", samples=4, workers=1)
    base, varied = study.results["base"], study.details["varied"]
    assumed = {entry["path"].replace("stage1", "cha").replace("stage2", "cha") for entry in base.assumed}
    assert set(varied) == assumed - {
        "prices.cooling_water_limit",
        "vacuum1.rated_temperature",
        "vacuum2.rated_temperature",
    }
    for path in varied:
        assert (study["results"][path] / base[path]).between(0.9, 1.1).all()
    assert study["sensitivity"].empty and any("too few points" in note for note in study.notes)


def test_a_fixed_design_keeps_its_area_and_reports_the_specs_it_misses(biogas):
    study = sweep(biogas, {"cha.thickness": ["500 nm", "600 nm", "700 nm"]}, fixed_design=True, workers=1)
    base, table = study.results["base"], study["results"]
    assert table["plant.area"].tolist() == pytest.approx([base["plant.area"]] * 3, rel=1e-9)
    assert table["plant.annual_cost"][1] == pytest.approx(base["plant.annual_cost"], rel=1e-6)
    assert table["missed_specs"].tolist() == ["", "", "biomethane.mole_fraction.CO2"]


def test_a_table_of_points_keeps_its_order_and_its_bad_rows(module):
    points = pd.DataFrame({"Module.Area": [30, -1, 5, 20], "feed.pressure": [3e5, 5e5, 9e5, 5e5]})
    study = sweep(module, points=points, outputs=["permeate.flow"], workers=1)
    table = study["results"]
    assert table["status"].tolist() == ["solved", "failed", "solved", "solved"]
    assert "too low" in table["reason"][1] and np.isnan(table["permeate.flow"][1])
    good = table.drop(1)
    assert good["permeate.flow"].tolist() == pytest.approx(permeate_flow(good).tolist(), rel=1e-6)
    assert study.status == "solved" and "1 of 4 points failed" in study.warnings[0]


def test_options_masses_and_ratios_can_be_varied(module):
    vary = {"module.elements": "2, 4", "feed.flow": "100 kg/h:10000 kg/h:3:log"}
    table = sweep(module, vary, outputs=["permeate.flow"], workers=1)["results"]
    assert table["module.elements"].tolist() == [2, 2, 2, 4, 4, 4]
    assert (table["feed.mass_flow"] * 3600).tolist() == pytest.approx([100, 1000, 10000] * 2)
    assert table["permeate.flow"].tolist() == pytest.approx([0.225] * 6, rel=1e-6)


def test_a_failed_point_is_retried_cold_and_then_kept_with_its_reason(module, monkeypatch, tmp_path):
    solve = module.solve

    def flaky(overrides=None, time_limit=None, *, seed=None):
        area = (overrides or {}).get("module.area")
        if area == "30.0 m2" or (area == "10.0 m2" and seed is None):
            return Result("failed", "", "=no\nluck")
        return solve(overrides, time_limit, seed=seed)

    monkeypatch.setattr(module, "solve", flaky)
    sweep(module, {"module.area": "10 m2:30 m2:3"}, out=tmp_path, workers=1)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["solved", "solved", "failed"]
    assert (rows[2]["reason"], rows[2]["module.area"], rows[2]["permeate.flow"]) == ("'=no luck", "30.0", "")


def test_a_resume_solves_only_the_points_that_are_torn_or_damaged(module, finished, solves, tmp_path):
    shutil.copytree(finished[0], tmp_path, dirs_exist_ok=True)
    lines = (tmp_path / "journal.jsonl").read_bytes().splitlines(keepends=True)
    lines[3], lines[-1] = b"\0\0\0\n", lines[-1][:-1]
    (tmp_path / "journal.jsonl").write_bytes(b"".join(lines))
    study = sweep(module, GRID, out=tmp_path, workers=1, outputs=["permeate.flow"])
    assert len([overrides for overrides, _ in solves if overrides]) == 2
    pd.testing.assert_frame_equal(study["results"], finished[1]["results"], rtol=1e-6)
    assert (tmp_path / "journal.jsonl").read_bytes().startswith(b"".join(lines[:-1]))


def test_a_resume_does_not_depend_on_what_the_plant_solved_last(module, finished, tmp_path):
    shutil.copytree(finished[0], tmp_path, dirs_exist_ok=True)
    module.solve({"module.membrane": {"permeance": dict.fromkeys(("CO2", "CH4"), "2e-8 mol/(m2 s Pa)")}})
    assert sweep(module, GRID, out=tmp_path, workers=1).details["resumed"] == 12


def test_a_refused_sweep_leaves_the_plants_specs_as_they_were(module):
    before = module.specs
    with pytest.raises(zeoflow.InputError, match="is unknown"):
        sweep(module, {"module.area": "1 m2:2 m2:2"}, outputs=["plant.cots"])
    assert module.specs == before


def test_an_override_that_removes_the_objective_leaves_nothing_to_search_for(biogas):
    with pytest.raises(zeoflow.InputError, match="needs an objective"):
        optimize(biogas, {"minimize": "none"}, starts=2)


def test_another_study_is_refused_and_nothing_changes(module, finished, solves):
    folder = finished[0]
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(zeoflow.InputError, match=r"different study.*its points"):
        sweep(module, GRID | {"module.area": "10 m2:31 m2:3"}, out=folder)
    with pytest.raises(zeoflow.InputError, match=r"different study.*its flowsheet"):
        sweep(zeoflow.load(module.flowsheet, {"permeate.pressure": "0.5 bar"}), GRID, out=folder)
    assert not solves and before == {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["results.csv", "journal.jsonl", "study.json"])
def test_a_users_own_file_is_left_alone(module, solves, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(zeoflow.InputError, match=name):
        sweep(module, GRID, out=tmp_path)
    assert not solves and {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_saved_points_are_never_replaced(module, finished, solves, tmp_path):
    shutil.copytree(finished[0], tmp_path, dirs_exist_ok=True)
    study, points = replace(finished[1], charts=[], results={}), tmp_path / "results.csv"
    before = points.read_bytes()
    for _ in range(2):
        zeoflow.save(study, tmp_path)
    other = sweep(module, {"module.area": "10 m2:30 m2:2"}, workers=1)
    with pytest.raises(zeoflow.InputError, match="holds the points of another sweep"):
        zeoflow.save(other, tmp_path)
    assert points.read_bytes() == before
    points.write_bytes(before + b"my note")
    solves.clear()
    with pytest.raises(zeoflow.InputError, match=r"results\.csv has changed"):
        sweep(module, GRID, out=tmp_path)
    assert not solves and points.read_bytes().endswith(b"my note")


def test_two_sweeps_cannot_share_a_folder(module, tmp_path):
    def second(done, total):
        with pytest.raises(zeoflow.InputError, match="Another sweep is running"):
            sweep(module, GRID, out=tmp_path)

    assert sweep(module, GRID, out=tmp_path, workers=1, progress=second).values["solved"] == 12


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"module.aera": "1 m2:2 m2:2"}, {}, "Did you mean 'module.area'"),
        ({"feed.pressure": "2:20:5 bar"}, {}, '"2 bar:20 bar:5"'),
        ({"feed.pressure": "2:20 bar:5"}, {}, "2 has no unit"),
        ({"feed.pressure": "2 m:20 m:5"}, {}, "wrong kind of unit"),
        ({"feed.pressure": "2 bar:200 kPa:5"}, {}, "is empty"),
        ({"feed.pressure": "9 bar:2 bar:5"}, {}, "Swap them"),
        ({"feed.pressure": "2 bar:9 bar:0"}, {}, "is empty"),
        ({"feed.pressure": "2 bar:9 bar:2.5"}, {}, "whole number"),
        ({"feed.pressure": "2 bar:9 bar"}, {}, "needs LOW:HIGH:COUNT"),
        ({"feed.pressure": []}, {}, "is empty"),
        ({"feed.pressure": "1,5 bar, 2 bar"}, {}, "semicolons"),
        ({"feed.pressure": "2 bar, 200 kPa"}, {}, "twice"),
        ({"module.area": "-1 m2:2 m2:3"}, {}, "too low"),
        ({"feed.mole_fraction.CO2": "0:0.5:3:log"}, {}, "above zero"),
        ({"module.elements": "2:5:3"}, {}, "whole numbers"),
        ({"module.flow_pattern": "sideways, crossflow"}, {}, "'sideways' is unknown"),
        ({"module.area": "1 m2:2 m2:1001", "feed.pressure": "2 bar:9 bar:1000"}, {}, "1,001,000"),
        (GRID | {"MODULE.area.max": "1 m2:2 m2:2"}, {}, "same quantity"),
        ({}, {}, "nothing is varied"),
        (GRID, {"samples": 0}, "from 1 to"),
        (GRID, {"samples": 5, "seed": -1}, "seed"),
        (GRID, {"workers": 0}, "workers"),
        (GRID, {"assumed": "20"}, "20 %"),
        (GRID, {"outputs": ["plant.cots"]}, "is unknown"),
        (GRID, {"fixed_design": True}, "needs an objective"),
        (None, {"points": {"module.area": [1, "x"]}}, "row 2 needs a finite number in m2"),
    ],
)
def test_bad_input_is_refused_before_any_work(module, solves, tmp_path, vary, options, message):
    with pytest.raises(zeoflow.InputError, match=message):
        sweep(module, vary, out=tmp_path / "out", **options)
    assert not solves and not (tmp_path / "out").exists()


def test_one_spec_too_many_is_bad_input_and_leaves_the_folder_free(module, tmp_path):
    with pytest.raises(zeoflow.InputError, match=r"module\.stage_cut"):
        sweep(module, {"module.stage_cut": "0.1:0.3:3"}, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_command_prints_one_object_and_writes_every_path(tmp_path):
    file, out = tmp_path / "module.toml", tmp_path / "out"
    file.write_text(MODULE, encoding="utf-8")
    vary = [f"--vary={path}={given.rpartition(':')[0]}" for path, given in GRID.items()]
    options = ["--samples=9", "--seed=4", "--workers=1", "--set=permeate.pressure=0.5 bar", "--json"]
    run = CliRunner().invoke(main, ["sweep", str(file), *vary, *options, f"--out={out}"])
    assert run.exit_code == 0, run.output
    assert json.loads(run.stdout)["values"]["solved"] == 9 and "9/9" in run.stderr
    saved = pd.read_csv(out / "results.csv")
    exact = 1e-8 * saved["module.area"] * (saved["feed.pressure"] - 0.5e5)
    assert saved["permeate.flow"].tolist() == pytest.approx(exact.tolist(), rel=1e-6)
    again = CliRunner().invoke(main, ["sweep", str(file), *vary, *options, "--seed=5", f"--out={out}"])
    assert again.exit_code == 2 and "different study" in again.stderr


def test_a_latin_hypercube_fills_each_stratum_once_and_repeats_with_its_seed():
    axes = [Axis("a", "", 0, 50), Axis("b", "", 1, 1e50, log=True), Axis("c", None, choices=("x", "y"))]
    table = sampling.latin_hypercube(axes, 50, seed=7)
    assert sorted(table["a"].astype(int)) == sorted(np.log10(table["b"]).astype(int)) == list(range(50))
    assert (table["c"] == "x").sum() == 25
    assert table.equals(sampling.latin_hypercube(axes, 50, seed=7))
    assert not table.equals(sampling.latin_hypercube(axes, 50, seed=8))


def test_the_order_snakes_through_a_grid_and_takes_short_steps_through_samples():
    table = sampling.grid([Axis("a", "", 1, 4, 4), Axis("b", "", 1, 5, 5), Axis("c", "", 1, 3, 3)])
    path = table.to_numpy()[sampling.near_order(sampling.positions(table))]
    assert (abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()
    places = sampling.positions(sampling.latin_hypercube([Axis(name, "", 0, 1) for name in "ab"], 3000, 0))
    order = sampling.near_order(places)
    assert sorted(order) == list(range(3000))
    # Points lie about 1/√n apart, and two at random lie 0.52 apart.
    assert np.linalg.norm(np.diff(places[order], axis=0), axis=1).mean() < 1.5 / 3000**0.5


def test_shares_are_the_first_order_sobol_indices():
    x = sampling.latin_hypercube([Axis(name, "", -1, 1) for name in "abcd"], 20000, seed=1)
    # The variances are 4/3, 9 × 4/45, and 1/9 for the product, which no single path explains.
    table, explained = main_effects(x, -2 * x.a + 3 * x.b**2 + x.c * x.d)
    total = 4 / 3 + 0.8 + 1 / 9
    assert table["path"].tolist()[:2] == ["a", "b"]
    assert table["share"].tolist() == pytest.approx([4 / 3 / total, 0.8 / total, 0, 0], abs=0.01)
    assert table["change"][0] == pytest.approx(-4, abs=0.05)
    assert explained == pytest.approx(1 - 1 / 9 / total, abs=0.005)
    assert main_effects(x, 5 + 1e-9 * x.a) is None
    small = sampling.grid([Axis("a", "", 1, 4, 4), Axis("b", "", 0, 1, 2)])
    assert main_effects(small, 1 / small.a + small.b)[1] == pytest.approx(1)
