"""A folder of results: whose files are replaced, and what a failure, a kill or a second writer leaves."""

import errno
import json
import os
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from checkout import ROOT

from zeoflow import InputError
from zeoflow.files.lock import locked
from zeoflow.files.output import claim, replacing_result

OLD = {"result.json": "old", "costs.csv": "old", "plants/a/costs.csv": "old"}
NEW = {"result.json": "new", "costs.csv": "new", "plants/b/costs.csv": "new"}


def write(folder, contents, kind="run"):
    with replacing_result(folder, kind) as staging:
        staging.write(contents)


def held(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def shown(folder):
    return {name: content.decode() for name, content in held(folder).items() if not name.startswith(".")}


def refusal(folder, contents, kind="run"):
    """The message, which is the same before the work and after it. Nothing changes."""
    before = held(folder)
    with pytest.raises(InputError) as early, claim(folder, kind, contents):
        pytest.fail("the work began")
    with pytest.raises(InputError) as late:
        write(folder, contents, kind)
    assert held(folder) == before and str(early.value) == str(late.value)
    return str(late.value)


def test_a_result_replaces_the_last_of_its_kind_and_nothing_else(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, NEW)
    assert shown(tmp_path) == NEW | {"notes.txt": "mine"}
    assert not (tmp_path / "plants/a").exists()
    assert "result.json belongs to another kind of result (run, not sweep)" in refusal(tmp_path, OLD, "sweep")


@pytest.mark.parametrize("name", [*NEW, "plants"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("{}")
    assert f"{tmp_path / name} is not a file that zeoflow wrote" in refusal(tmp_path, NEW)


@pytest.mark.parametrize("name", ["result.json", "costs.csv"])
def test_an_edited_file_is_never_replaced_until_it_is_moved(tmp_path, name):
    write(tmp_path, OLD)
    (tmp_path / name).write_text("odd")
    assert f"{name} has changed since zeoflow wrote it" in refusal(tmp_path, NEW)
    (tmp_path / name).rename(tmp_path / "mine")
    write(tmp_path, NEW)
    assert shown(tmp_path) == NEW | {"mine": "odd"}


def test_an_edited_file_is_never_removed(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "plants/a/costs.csv").write_text("mine")
    write(tmp_path, NEW)
    assert shown(tmp_path) == NEW | {"plants/a/costs.csv": "mine"}


def test_a_folder_whose_files_were_deleted_takes_any_kind(tmp_path):
    write(tmp_path, OLD)
    for name in OLD:
        (tmp_path / name).unlink()
    write(tmp_path, NEW, "sweep")
    assert shown(tmp_path) == NEW


@pytest.mark.parametrize("was_recorded", [False, True])
def test_a_folder_of_release_0_1_is_written_again_and_its_files_are_kept(tmp_path, was_recorded):
    if was_recorded:
        write(tmp_path, NEW)
    shutil.copy(ROOT / "tests/stored/format_1/result.json", tmp_path)
    (tmp_path / "costs.csv").write_text("mine")
    assert "costs.csv is not a file that zeoflow wrote" in refusal(tmp_path, {"costs.csv": ""})
    (tmp_path / "costs.csv").write_text("item,capital [USD],my note")
    (tmp_path / "profile_stage.csv").write_text("position")
    assert "another kind" in refusal(tmp_path, NEW, "pareto")
    before = {name: content for name, content in held(tmp_path).items() if name[0] != "." and "/" not in name}
    for _ in range(2):
        write(tmp_path, {"result.json": "new", "costs.csv": "new"})
    (path,) = tmp_path.glob("*.zip")
    with zipfile.ZipFile(path) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == before
    assert not (tmp_path / "profile_stage.csv").exists()


def test_a_stored_list_cannot_reach_outside_the_folder(tmp_path):
    mine, out = tmp_path / "mine.csv", tmp_path / "out"
    mine.write_text("mine")
    out.mkdir()
    stored = {"format": 1, "version": "0.1.0", "kind": "k", "tables": {}, "files": ["../mine.csv", str(mine)]}
    (out / "study.json").write_text(json.dumps(stored))
    write(out, {"study.json": "new"}, "k")
    assert mine.read_text() == "mine" and (out / "study.json").read_text() == "new"


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_an_error_at_any_step_leaves_the_old_result_whole(tmp_path, monkeypatch, step):
    write(tmp_path, OLD)
    before, real = held(tmp_path), getattr(os, step)
    for failing in range(4 if step == "fsync" else 8):
        calls = count()

        def faulty(*arguments, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, step, faulty)
        with pytest.raises(InputError, match="No space left"):
            write(tmp_path, NEW)
        assert held(tmp_path) == before


@pytest.mark.parametrize("moves", [0, 2, 4, 6])
def test_a_kill_leaves_no_mixture_and_no_lock(tmp_path, moves):
    write(tmp_path, OLD)
    script = f"""
import itertools, os, pathlib
from zeoflow.files.output import replacing_result
calls, replace = itertools.count(), os.replace
os.replace = lambda *paths: os._exit(9) if next(calls) == {moves} else replace(*paths)
with replacing_result(pathlib.Path({str(tmp_path)!r}), "run") as staging:
    staging.write({NEW})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 9
    assert len(set(shown(tmp_path).values())) <= 1
    write(tmp_path, NEW)
    assert shown(tmp_path) == NEW and set(held(tmp_path)) == {*NEW, ".zeoflow.json"}


def test_a_held_folder_takes_only_its_holders_result(tmp_path):
    with ThreadPoolExecutor(1) as other:
        with locked(tmp_path):
            with pytest.raises(InputError, match="Another zeoflow is writing"):
                other.submit(write, tmp_path, NEW).result()
            write(tmp_path, OLD)
        assert shown(tmp_path) == OLD
        other.submit(write, tmp_path, NEW).result()
    assert shown(tmp_path) == NEW


def test_a_folder_that_gets_no_result_is_not_left_behind(tmp_path):
    with claim(tmp_path / "a/b", "run", NEW):
        assert (tmp_path / "a/b").is_dir()
    assert not list(tmp_path.iterdir())
