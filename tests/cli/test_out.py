"""What each command does with the files that are in its `--out` folder."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from checkout import ROOT
from click.testing import CliRunner
from modules import MODULE

import zeoflow
from zeoflow.cli import main
from zeoflow.flowsheet.instance import Instance

FLUXES, ISOTHERM = (str(ROOT / "examples/lab" / name) for name in ("permeation.csv", "isotherm_co2.csv"))
RUN = ["run", "module.toml"]
SWEEP = ["sweep", "module.toml", "--vary=module.area=10 m2:20 m2:2", "--workers=1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("module.toml").write_text(MODULE, encoding="utf-8")
    Path("out").mkdir()


@pytest.fixture
def plain(monkeypatch):
    """Drawing takes most of a run's time."""
    for module in ("folder", "study_folder"):
        monkeypatch.setattr(
            f"zeoflow.report.{module}._report", lambda outcome: {"report.html": "<!DOCTYPE html>"}
        )


def call(arguments, status=0):
    done = CliRunner().invoke(main, [*arguments, "--out=out"], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return " ".join(done.output.split())


def held():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (RUN, "profile_module.csv"),
        (SWEEP, "percentiles.csv"),
        (["compare", "--published"], "plants.csv"),
        (["pareto", "biogas_cha", "plant.area", "plant.annual_cost"], "front.csv"),
        (["layouts", "module.toml"], "best.toml"),
        (["fit", "isotherm", ISOTHERM], "membrane.toml"),
        (["fit", "membrane", FLUXES], "residuals.csv"),
        (["support", FLUXES, "--bare"], "support.toml"),
        (["support", FLUXES, "--support=cha"], "layers.csv"),
        (["cell", "coupled"], "summary.csv"),
        (["cell", "annular"], "tables.xlsx"),
    ],
)
def test_a_users_file_stops_a_command_before_it_solves(monkeypatch, arguments, name):
    monkeypatch.setattr(Instance, "solve_cold", lambda *given, **named: pytest.fail("a solve began"))
    Path("out", name).write_text("mine")
    message = call(arguments, 2)
    assert message.endswith(
        f"{name} is not a file that zeoflow wrote, and would be replaced. Move or rename it, or choose another folder."
    )
    assert held() == {name: b"mine"}


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize(("first", "second"), [(RUN, SWEEP), (SWEEP, RUN)])
def test_a_folder_takes_its_own_kind_again_and_no_other(plain, first, second, is_recorded):
    call(first)
    if not is_recorded:
        Path("out/.zeoflow.json").unlink()
    before = held()
    assert "another kind of result" in call(second, 2)
    assert held() == before
    assert ("earlier_result.zip" in call(first)) != is_recorded
    assert "earlier_result" not in call(first)


def test_a_file_that_appears_during_the_solve_costs_neither_it_nor_the_result(plain, monkeypatch):
    solve = Instance.solve_cold

    def meanwhile(*given, **named):
        Path("out/costs.csv").write_text("mine")
        with ThreadPoolExecutor(1) as other, pytest.raises(zeoflow.InputError, match="Another zeoflow"):
            other.submit(zeoflow.save, zeoflow.Result("failed", ""), "out").result()
        return solve(*given, **named)

    monkeypatch.setattr(Instance, "solve_cold", meanwhile)
    assert f"the new result is in {Path('out/new_result')}" in call(RUN, 2)
    assert sorted(os.listdir("out")) == ["costs.csv", "new_result"]
    assert Path("out/costs.csv").read_text() == "mine"
    assert zeoflow.Result.read("out/new_result/result.json").solved


def test_a_fault_in_the_drawing_keeps_the_numbers(monkeypatch):
    monkeypatch.setattr("zeoflow.report.folder._report", lambda result: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        call(RUN)
    assert zeoflow.Result.read("out/result.json").solved
