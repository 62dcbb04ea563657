import csv
import html
import json
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, pairwise
from xml.etree import ElementTree

import click
import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import zeoflow
from zeoflow import InputError, Result
from zeoflow.cli.progress import progress_bar
from zeoflow.cli.studies import finish_study
from zeoflow.report.diagram import flowsheet_svg
from zeoflow.report.run_plots import driving_force_panel, profile_panels
from zeoflow.report.study_folder import write_study
from zeoflow.report.study_plots import chart_panels
from zeoflow.studies.study import Chart, Study

SVG = "{http://www.w3.org/2000/svg}"
ODD = '=1+$x^$ <b>&"膜'


def wired(ends, title="A plant"):
    """A result that has only streams, from (source, target) pairs."""
    streams = [{"name": f"s{n}", "phase": "vapor", "source": a, "target": b} for n, (a, b) in enumerate(ends)]
    state = {"flow": (12.393065, "mol/s"), "temperature": (293.15, "K"), "pressure": (1e6, "Pa")}
    state |= {"mole_fraction.CO2": (0.25, ""), "mole_fraction.CH4": (0.75, "")}
    quantities = {f"{stream['name']}.{key}": entry for stream in streams for key, entry in state.items()}
    values, units = ({path: entry[side] for path, entry in quantities.items()} for side in (0, 1))
    return Result("solved", title, values=values, units=units, connections=streams)


def tangle(seed):
    """Any unit may feed any other, itself too."""
    rng = random.Random(seed)
    units = [f"u{n}" + "_long" * rng.randrange(4) for n in range(rng.randint(1, 9))]
    ends = [(None, units[0]), *((rng.choice(units[:n]), units[n]) for n in range(1, len(units)))]
    ends += [(rng.choice(units), rng.choice(units)) for _ in range(rng.randint(0, 5))]
    return wired([*ends, (None, rng.choice(units)), *((rng.choice(units), None) for _ in range(2))])


def plant():
    result = wired([(None, "mixer"), ("mixer", ODD), (ODD, None), (ODD, "pump"), ("pump", "mixer")], ODD)
    shares = {f"{ODD}.share.boundary_layer.CO2": -0.1, f"{ODD}.share.film.CO2": 1.1}
    profile = {"area [m2]": [1, 2], "pressure [Pa]": [1e6, 9e5], "temperature [K]": [300, 300]}
    return replace(
        result,
        values=result.values | shares,
        units=result.units | dict.fromkeys(shares, ""),
        warnings=["Too hot."],
        profile_data={ODD: profile | {"mole_fraction.CO2": [0.5, 0.04], "mole_fraction.CH4": [0.5, 0.96]}},
        cost_items=[
            {"item": ODD, "capital": 5e5, "annual": 3e4},
            {"item": "power", "capital": 0, "annual": 9e4},
        ],
        parameters=[
            {"path": "pump.thickness", "value": 6e-7, "unit": "m", "basis": "assumed", "note": "a guess"},
            {"path": "pump.efficiency", "value": 0.8, "unit": "", "basis": "source", "note": "A handbook"},
        ],
    )


def isotherms():
    pressure, temperature = np.tile(np.geomspace(1e2, 1e6, 30), 2), np.repeat([323.15, 273.15], 30)
    model = 3 * pressure / (pressure + 300 * temperature)
    loading = model * (1 + 0.03 * np.cos(np.arange(60)))
    points = {"gas.pressure": pressure, "gas.temperature": temperature, "loading": loading, "model": model}
    plants = {
        "plant": [ODD, "a very long name " * 5, "failed"],
        "power": [1e5, 2e5, None],
        "credit": [-3e4, 1e4, None],
    }
    by = {"by": "gas.temperature", "log_x": True}
    return Study(
        "fit",
        ODD,
        {"points": pd.DataFrame(points | {"residual": loading - model}), "plants": pd.DataFrame(plants)},
        {"gas.pressure": "Pa", "gas.temperature": "K", "power": "USD", "credit": "USD"}
        | dict.fromkeys(("loading", "model", "residual"), "mol/kg"),
        {"gas.pressure": 2e5, "lost": float("nan")},
        [f"A note on {ODD}\x1b"],
        charts=[
            Chart(
                "fit",
                ODD,
                "scatter",
                "points",
                "gas.pressure",
                ("loading",),
                lines=("model",),
                log_y=True,
                **by,
            ),
            Chart(
                "both", "Two units", "line", "points", "gas.pressure", ("residual", "gas.temperature"), **by
            ),
            Chart("spread", "Spread", "histogram", "points", "residual"),
            Chart("bars", "Bars", "bar", "plants", "plant", ("power", "credit")),
            Chart("stack", "Stack", "stacked", "plants", "plant", ("power", "credit")),
        ],
        files={"best.toml": "format = 1\n"},
    )


def bare(**changes):
    return replace(isotherms(), charts=[], **changes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    zeoflow.save(
        replace(isotherms(), results={ODD: plant(), "no": Result("failed", "No", "It broke.")}), folder
    )
    return folder


def overlap(a, b, margin=0.2):
    return all(a[n] < b[n + 2] - margin and b[n] < a[n + 2] - margin for n in (0, 1))


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_is_drawn_as_connected_with_nothing_overlapping(seed):
    result = tangle(seed)
    root = ElementTree.fromstring(flowsheet_svg(result))
    boxes = {}
    for group in root.iter(f"{SVG}g"):
        x, y, width, height = (float(group[0].get(key)) for key in ("x", "y", "width", "height"))
        boxes[group[1].text] = (x, y, x + width, y + height)
        assert overlap(boxes[group[1].text], (0, 0, float(root.get("width")), float(root.get("height"))), 20)
    assert not [pair for pair in combinations(boxes.values(), 2) if overlap(*pair)]
    joined, runs = [], []
    for line in root.findall(f"{SVG}polyline[@class='line']"):
        points = [tuple(map(float, point.split(","))) for point in line.get("points").split()]
        spans = [(*np.minimum(a, b), *np.maximum(a, b)) for a, b in pairwise(points)]
        assert not [span for span in spans for box in boxes.values() if overlap(span, box)]
        ends = [point * 2 for point in (points[0], points[-1])]
        joined.append(tuple(name for end in ends for name, box in boxes.items() if overlap(end, box, -0.2)))
        runs.append(spans)
    expected = [(s["source"], s["name"]) for s in result.connections if s["source"]]
    expected += [(s["name"], s["target"]) for s in result.connections if s["target"]]
    assert sorted(joined) == sorted(expected)
    # Lines may cross, but two that ran along each other could not be followed.
    for a, b in (
        pair for first, second in combinations(runs, 2) for pair in [(a, b) for a in first for b in second]
    ):
        for across, along in ((0, 1), (1, 0)):
            if a[across] == a[across + 2] == b[across] == b[across + 2]:
                assert min(a[along + 2], b[along + 2]) - max(a[along], b[along]) < 1


def test_streams_carry_their_values():
    texts = list(ElementTree.fromstring(flowsheet_svg(wired([(None, "a")]))).itertext())
    assert {"1000 Nm3/h, 20 degC, 10 bar", "CO2 25.00, CH4 75.00 mol%"} <= set(texts)


def test_profiles_and_shares_are_in_the_units_of_their_axes():
    panels = {panel.y_label: panel for panel in profile_panels(plant(), ODD)}
    assert list(panels) == ["feed side [mol%]", "pressure [bar]"]
    assert panels["feed side [mol%]"].series[0].y == pytest.approx([50, 4])
    assert panels["pressure [bar]"].series[0].y == pytest.approx([10, 9])
    shares = {series.label: series.y[0] for series in driving_force_panel(plant()).series}
    assert shares == pytest.approx({"boundary layer": -10, "film": 110})


def test_a_model_goes_through_its_own_points():
    study = isotherms()
    (panel,), _ = chart_panels(study, study.charts[0])
    cold, cold_model, warm, warm_model = panel.series
    assert (panel.x_label, panel.y_label) == ("gas.pressure [bar]", "loading [mol/kg]")
    assert (cold.label, warm.label) == ("gas.temperature 0 degC", "gas.temperature 50 degC")
    assert cold.colour == cold_model.colour != warm.colour == warm_model.colour
    assert cold_model.y == pytest.approx(3 * cold_model.x / (cold_model.x + 300 * 273.15e-5))


def test_long_rows_stack_by_their_series():
    table = pd.DataFrame({"plant": list("bab"), "item": list("xxy"), "cost": [1.0, 2.0, 3.0]})
    chart = Chart("c", "C", "stacked", "t", "plant", ("cost",), by="item")
    (panel,), _ = chart_panels(Study("k", "T", {"t": table}), chart)
    assert panel.names == ["b", "a"]
    np.testing.assert_equal({s.label: s.y for s in panel.series}, {"x": [1, 2], "y": [3, np.nan]})


@pytest.mark.parametrize("kind", ["line", "scatter", "bar", "stacked", "histogram"])
@pytest.mark.parametrize(
    ("values", "drawn"), [([], False), ([None], False), ([0.0], True), ([5, np.inf], True)]
)
def test_a_study_with_next_to_nothing_still_has_its_page(tmp_path, kind, values, drawn):
    table = pd.DataFrame({"x": range(len(values)), "y": values})
    chart = Chart("c", "C", kind, "t", "x", ("y",), log_y=kind == "line")
    zeoflow.save(Study("k", "T", {"t": table}, charts=[chart]), tmp_path)
    assert ("<svg" in (tmp_path / "report.html").read_text("utf-8")) == drawn


def test_the_page_is_whole_and_stands_alone(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert not re.search(r"https?:|<script|<link|<b>|src=|@import", page)
    assert set(re.findall(r'href="(.)|url\((.)', page)) == {("#", ""), ("", "#")}
    for text in (
        "Too hot.",
        "It broke.",
        "a guess",
        "A handbook",
        "600 nm",
        "first 50 of 60 rows. points.csv",
    ):
        assert text in page
    assert page.count("<svg") == len(list(folder.rglob("*.svg"))) == 9
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    (stored,) = folder.glob("plants/_*/result.json")
    assert Result.read(stored) == plant()


def test_names_stay_text_in_every_file(folder):
    assert f"<h1>{ODD}</h1>" in html.unescape((folder / "report.html").read_text("utf-8"))
    for path in (folder / "fit.svg", folder / "bars.svg", *folder.glob("plants/*/flowsheet.svg")):
        assert ODD in [text.text for text in ElementTree.parse(path).iter(f"{SVG}text")]
    rows = list(csv.reader((folder / "plants.csv").read_text("utf-8").splitlines()))
    assert rows[1] == [f"'{ODD}", "100000.0", "-30000.0"]
    cell = openpyxl.load_workbook(folder / "tables.xlsx")["plants"]["A2"]
    assert (cell.value, cell.data_type) == (ODD, "s")


def test_workbooks_are_in_engineers_units(folder, tmp_path):
    points = pd.read_excel(folder / "tables.xlsx", "points", engine="openpyxl")
    assert points["gas.pressure [bar]"].iloc[-1] == pytest.approx(10)
    assert set(points["gas.temperature [degC]"]) == {0, 50}
    zeoflow.save(plant(), tmp_path)
    first = pd.read_excel(tmp_path / "tables.xlsx", "streams", engine="openpyxl").iloc[0]
    assert list(first[["flow [Nm3/h]", "mole_fraction.CO2 [mol%]"]]) == pytest.approx([1000, 25], rel=1e-4)


def test_a_table_saved_elsewhere_is_copied_afresh(tmp_path):
    for value in (1, 2):
        zeoflow.save(bare(tables={"t": pd.DataFrame({"x": [value]})}, details={"written": ["t"]}), tmp_path)
        assert (tmp_path / "t.csv").read_text() == f"x\n{value}\n"


def test_a_later_study_removes_only_its_own_earlier_files(tmp_path):
    out = tmp_path / "out"
    zeoflow.save(bare(), out)
    with pytest.raises(InputError, match="is an input"):
        write_study(bare(files={}), out, [out / "best.toml"])
    (out / "mine.csv").write_text("mine")
    zeoflow.save(bare(tables={}, files={}), out)
    assert {path.name for path in out.glob("[!.]*")} == {
        "mine.csv",
        "report.html",
        "study.json",
        "tables.xlsx",
    }


def finished(study, as_json):
    def command():
        with progress_bar("Points") as progress:
            for done in range(61):
                progress(done, 60)
        finish_study(study, as_json, None)

    return CliRunner().invoke(click.Command("study", callback=command))


def test_json_is_alone_on_stdout_and_has_no_nan():
    outcome = finished(bare(status="infeasible"), True)
    printed = json.loads(outcome.stdout, parse_constant=pytest.fail)
    assert (outcome.exit_code, printed["values"]) == (3, {"gas.pressure": 2e5, "lost": None})
    assert printed["tables"]["plants"][2] == {"plant": "failed", "power": None, "credit": None}
    assert outcome.stderr.splitlines() == ["Points: 0/60", "Points: 60/60"]


def test_the_terminal_cuts_a_long_table():
    outcome = finished(bare(), False)
    assert outcome.exit_code == 0
    assert "first 10 of 60 rows" in outcome.stdout
    assert ["gas.pressure", "2", "bar"] in [line.split() for line in outcome.stdout.splitlines()]


def test_a_wide_table_is_turned_with_its_sentences_below():
    reason = "The purity cannot be met with any area that is allowed."
    table = pd.DataFrame(
        {"plant": ["a", "b"], "reason": ["", reason]} | {f"x{n}": [n, None] for n in range(20)}
    )
    lines = [
        " ".join(line.split()) for line in finished(bare(tables={"t": table}), False).stdout.splitlines()
    ]
    assert {"plant a b", "x19 19", f"b, reason: {reason}"} <= set(lines)


def test_a_summary_loads_nothing_that_draws():
    code = "import sys, zeoflow.report.study_folder; print({'matplotlib', 'jinja2', 'openpyxl'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


MEASURE = """<script>
const box = e => { const r = e.getBoundingClientRect(); return [r.left, r.top, r.right, r.bottom]; };
document.body.textContent = JSON.stringify([...document.querySelectorAll("svg")].map(svg => ({
  box: box(svg),
  texts: [...svg.querySelectorAll("text")].map(t =>
    [t.textContent, box(t), box(svg.classList.contains("flowsheet") ? t.parentNode.querySelector("rect") : svg)]),
})));
</script>"""


def measured(page, scratch):
    """Each drawing's texts as the browser sets them, with the box that each must stay in."""
    copy = scratch / "measured.html"
    copy.write_text(re.sub("<meta http-equiv[^>]*>", "", page.read_text("utf-8")) + MEASURE, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = [
        "chromium",
        *flags,
        "--window-size=1200,900",
        f"--user-data-dir={scratch / 'profile'}",
        copy.as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))


def misplaced(drawing):
    texts = drawing["texts"]
    clashes = [(a[0], b[0]) for a, b in combinations(texts, 2) if overlap(a[1], b[1], 1.5)]
    outside = [
        t
        for t, box, room in texts
        if any(box[n] < room[n] - 1 or box[n + 2] > room[n + 2] + 1 for n in (0, 1))
    ]
    return clashes + outside


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_no_labels_overlap_in_a_browser(folder, tmp_path):
    drawings = measured(folder / "report.html", tmp_path)
    assert [misplaced(drawing) for drawing in drawings] == [[]] * 9
    labelled = [sum(text.endswith("]") for text, *_ in drawing["texts"]) for drawing in drawings]
    assert labelled == [2, 4, 2, 1, 1, 0, 1, 1, 4]  # a unit on each axis of numbers
