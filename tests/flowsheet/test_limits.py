"""Input past a limit is refused before any work, and a run can be cut short."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from checkout import ROOT
from click.testing import CliRunner

from zeoflow import Result, save
from zeoflow.cli import main
from zeoflow.files import limits
from zeoflow.flowsheet.instance import Instance

BASE = 'base = "biogas_cha"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start(script):
    return subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        # A background job ignores Ctrl-C.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None,
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        pytest.param("#" * (limits.FLOWSHEET_BYTES + 1), "larger than the limit of 1 MB", id="size"),
        pytest.param('base = "1.toml"', f"{limits.BASE_DEPTH} deep at most", id="bases"),
        pytest.param("a" + ".a" * 30 + " = 1", f"{limits.NESTING} deep at most", id="tables"),
    ],
)
def test_a_file_past_a_limit_is_refused_before_idaes_loads(content, words):
    Path("plant.toml").write_text(content)
    for number in range(1, limits.BASE_DEPTH + 2):
        Path(f"{number}.toml").write_text(f'base = "{number + 1}.toml"')
    child = start(
        "import sys; sys.modules['idaes'] = None; from zeoflow.cli import main; main(['run', 'plant.toml'])"
    )
    output, errors = child.communicate()
    assert (child.returncode, output) == (2, ""), errors
    assert words in errors


def valves(count):
    return "".join(
        f'[units.v{n}]\ntype = "valve"\ninlet = "s{n}"\noutlet = "s{n + 1}"\n' for n in range(count)
    )


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (valves(limits.UNITS), "run", f"{limits.UNITS} units at most"),
        (
            f"units.stage1.elements = {limits.ELEMENTS + 1}",
            "run",
            f"units.stage1.elements: .* {limits.ELEMENTS}",
        ),
        ("", "run --set stage1.elements=1000000000", f"elements: .* {limits.ELEMENTS}"),
        ('feeds.biogas.pressure = "9**9**9 bar"', "run", "biogas.pressure: .*not a unit"),
        (f'feeds.biogas.pressure = "{"1" * 100} bar"', "run", f"{limits.QUANTITY_CHARACTERS} characters"),
        ("", "sweep --out out --vary biogas.pressure=1bar:2bar:1000001", "1,000,000"),
        ("", "sweep --out out --vary biogas.pressure=1bar:2bar --samples 1000001", "1,000,000"),
        (
            "",
            "sweep --out out --vary biogas.pressure=1bar:2bar:1001 --vary biogas.temperature=280K:300K:1000",
            "1,000,000 points, and this one has 1,001,000",
        ),
    ],
    ids=["units", "elements", "set elements", "power", "long value", "axis", "samples", "grid"],
)
def test_a_plant_past_a_limit_is_refused_before_any_solve(monkeypatch, content, options, words):
    monkeypatch.setattr(Instance, "solve_cold", lambda *given, **named: pytest.fail("a solve began"))
    Path("plant.toml").write_text(BASE + content)
    outcome = CliRunner().invoke(main, [*options.split(), "plant.toml"], catch_exceptions=False)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert re.search(words, outcome.stderr), outcome.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("A TOML file", limits.FLOWSHEET_BYTES // 1_000_000),
        ("units", limits.UNITS),
        ("Components", limits.COMPONENTS),
        ("Elements", limits.ELEMENTS),
        ("Trays", limits.TRAYS),
        ("Stages", limits.MACHINE_STAGES),
        ("Layers", limits.SUPPORT_LAYERS),
        ("bases", limits.BASE_DEPTH),
        ("Nested", limits.NESTING),
        ("A value", limits.QUANTITY_CHARACTERS),
        ("sweep", limits.SWEEP_POINTS),
        ("Starts", limits.STARTS),
        ("layouts", limits.LAYOUTS),
        ("workers", limits.WORKERS),
    ],
)
def test_the_manual_states_each_limit(row, limit):
    table = (ROOT / "docs/flowsheets.md").read_text(encoding="utf-8").partition("## Limits on input")[2]
    assert re.search(
        rf"^\|[^|\n]*{row}[^|\n]*\|[^|\n]* {limit:,}[ ,]", table.replace("| ", "|  "), re.MULTILINE
    )


def test_a_time_limit_gives_status_3_and_no_numbers():
    arguments = ["run", "biogas_cha", "--time-limit", "1e-6", "--json", "--out", "out"]
    outcome = CliRunner().invoke(main, arguments, catch_exceptions=False)
    result = json.loads(outcome.stdout)
    assert (outcome.exit_code, result["status"]) == (3, "failed")
    assert "time limit" in result["message"]
    assert not any(result[key] for key in ("values", "cost_items", "profile_data", "binding"))
    assert os.listdir("out") == ["result.json"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_in_the_middle_of_a_solve_is_quiet_and_spares_earlier_results():
    earlier = Result("failed", "Earlier")
    save(earlier, "out")
    child = start(
        "import sys; from zeoflow.cli import main; from zeoflow.flowsheet.instance import Instance\n"
        "solve = Instance.solve_cold\n"
        "Instance.solve_cold = lambda *a, **k: (print('solving', file=sys.stderr, flush=True), solve(*a, **k))[1]\n"
        "main(['run', 'biogas_cha', '--out', 'out'])"
    )
    assert child.stderr.readline() == "solving\n"
    child.send_signal(signal.SIGINT)
    assert child.communicate() == ("", "")
    assert child.returncode == -signal.SIGINT
    assert Result.read("out/result.json") == earlier
    save(earlier, "out")
    assert os.listdir("out") == ["result.json"]
