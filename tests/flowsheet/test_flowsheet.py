import copy
import json
import tomllib

import pytest

import zeoflow
from zeoflow.files import limits
from zeoflow.solver.nlp import CompiledNLP

MODULE = """
[feeds.feed]
flow = "1 mol/s"
temperature = "25 degC"
pressure = "10 bar"
mole_fraction = { CO2 = 0.4, CH4 = 0.6 }

[units.module]
type = "gas_membrane"
membrane = "polymer"
polarization = false
pressure_drop = false
inlet = "feed"
retentate = "retentate"
permeate = "permeate"

[specs]
module.area = "200 m2"
permeate.pressure = "1 bar"
"""
LEAST_AREA = {
    "minimize": "plant.area",
    "module.area": "free",
    "retentate.mole_fraction.CO2": {"max": 0.1},
    "permeate.pressure": {"min": "0.5 bar", "max": "2 bar"},
}
VALVE = {"type": "valve", "inlet": "retentate", "outlet": "low"}


def derived(**tables):
    return {"base": tomllib.loads(MODULE), **copy.deepcopy(tables)}


def solved(plant, overrides=None):
    result = plant.solve(overrides)
    assert result.solved, result.message
    return result


def assert_same(result, other):
    assert result.values == pytest.approx(other.values, rel=1e-6, abs=1e-6)


def assert_balanced(result, exits):
    for component in ("CO2", "CH4"):
        assert sum(result[f"{name}.recovery.{component}"] for name in exits) == pytest.approx(1, abs=1e-8)


@pytest.fixture(scope="module")
def plant():
    return zeoflow.load(derived())


@pytest.fixture(scope="module")
def rated(plant):
    return solved(plant)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"minimise": "plant.area"}, "minimise: unknown key. Did you mean 'minimize'"),
        ({"minimize": "plant.aera"}, "minimize: .* Did you mean 'plant.area'"),
        ({"minimize": "plant.area", "maximize": "plant.area"}, "maximize: give either"),
        ({"product": "feed"}, "product: .* leaves the plant: retentate or permeate"),
        ({"prices": {"intrest": "5 %"}}, "prices.intrest: .* Did you mean 'prices.interest'"),
        ({"prices": {"interest": 8}}, 'prices.interest: .* write "8 %"'),
        ({"feeds": {"feed": {"mole_fraction": {"methan": 1}}}}, "mole_fraction.methan: .*Did you mean"),
        ({"feeds": {"feed": {"mole_fraction": {"CH4": 0.5, "methane": 0.5}}}}, "methane: CH4 is given twice"),
        (
            {"feeds": {"feed": {"mass_fraction": {"CH4": 0.7, "CO2": 0.5}}}},
            "mass_fraction: .* 1.2. .* sum to 1",
        ),
        ({"feeds": {"feed": {"flow": "1 mol/s", "mass_flow": "1 kg/s"}}}, "feeds.feed: give either"),
        ({"feeds": {"feed": {"flow": "0 mol/s"}}}, "feeds.feed.flow: .* above zero"),
        ({"feeds": {"feed": False}}, r"no feed. Add a table such as \[feeds"),
        ({"units": {"module": {"membrane": "polymr"}}}, "module.membrane: .* Did you mean 'polymer'"),
        ({"units": {"module": {"flow_pattern": "crosss"}}}, "module.flow_pattern: .* Did you mean 'cross'"),
        ({"units": {"module": {"polarisation": False}}}, "polarisation: .* mean 'module.polarization'"),
        ({"units": {"module": {"elements": limits.ELEMENTS + 1}}}, "module.elements: .* from 1 to"),
        ({"units": {"module": {"inlet": "feeed"}}}, "module.inlet: .* made by nothing.* Did you mean 'feed'"),
        ({"units": {"module": {"permeate": "a.b"}}}, "module.permeate: .* A name has no dot"),
        ({"units": {"ghost": False}}, "units.ghost: there is nothing of this name"),
        ({"units": {"a": VALVE, "b": VALVE | {"outlet": "x"}}}, "b.inlet: .* by a and b. Add a splitter"),
        ({"units": {"a": VALVE | {"outlet": "permeate"}}}, "a.outlet: .* made twice.* Rename one"),
        ({"units": {"a": VALVE | {"inlet": "low"}}}, "units.a: no feed reaches this unit. Join"),
        ({"units": {"a": {"type": "valve", "inlet": "retentate"}}}, "units.a: 'outlet' is missing. Add it"),
        ({"units": {"a": {"type": "valve", "inlte": "retentate"}}}, "a.inlte: .* Did you mean 'inlet'"),
        ({"specs": {"permeate.pressure": {"min": "2 bar", "max": "1 bar"}}}, "pressure: min is above max"),
        ({"specs": {"permeate.pressure": {"max": 2}}}, 'pressure.max: 2 has no unit. .* "2 bar"'),
        ({"specs": {"permeate.pressure": {"maximum": "2 bar"}}}, "pressure.maximum: .* a min or a max"),
        ({"specs": {"feed.mole_fraction.CO2": 0.7, "feed.mole_fraction.CH4": 0.7}}, "CH4: .* sum to 1.4"),
    ],
)
def test_bad_input_names_the_key_and_the_mend(tables, message):
    with pytest.raises(zeoflow.InputError, match=message):
        zeoflow.load(derived(**tables))


def test_a_fault_in_a_base_is_blamed_on_that_file(tmp_path):
    (tmp_path / "old.toml").write_text(MODULE.replace('"200 m2"', '"200 m"'))
    (tmp_path / "new.toml").write_text('base = "old.toml"\n[specs]\npermeate.pressure = "2 bar"')
    with pytest.raises(zeoflow.InputError, match=r"old.toml: specs.module.area: .* Use one like m2"):
        zeoflow.load(tmp_path / "new.toml")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"module.stage_cut": 0.3}, "too many specs, by 1: module.stage_cut .* free one of .*module.area"),
        (
            {"module.area": "free", "permeate.pressure": "free"},
            "too few specs, by 2: nothing decides module.area and permeate.pressure",
        ),
        # The count is right in these two, but one spec repeats what the others say.
        (
            {"module.area": "free", "permeate.pressure": "free", "permeate.flow_ratio": 0.3}
            | {"retentate.flow_ratio": 0.7},
            "permeate.flow_ratio and retentate.flow_ratio cannot all be fixed",
        ),
        (
            {"module.area": "free", "retentate.pressure": "10 bar"},
            "retentate.pressure cannot be chosen.* Nothing decides module.area",
        ),
    ],
)
def test_too_many_or_too_few_specs_are_named_and_spoil_nothing(plant, rated, overrides, message):
    with pytest.raises(zeoflow.InputError, match=message):
        plant.solve(overrides)
    assert_same(solved(plant), rated)


@pytest.mark.parametrize(
    ("unknown", "spec", "given"),
    [
        ("module.area", "free", "retentate.mole_fraction.CO2"),
        ("permeate.pressure", "free", "module.stage_cut"),
        ("feed.flow", "free", "retentate.recovery.CH4"),
        ("feed.mole_fraction.CO2", {"min": 0.05, "max": 0.9}, "permeate.mole_fraction.CO2"),
        ("module.permeance.CO2", {"min": "1 GPU"}, "module.stage_cut"),
    ],
)
def test_any_quantity_can_be_the_unknown(unknown, spec, given):
    # Away from the file's values, so that the start is not already the answer.
    moved = {"feed.flow": "1.3 mol/s", "feed.mole_fraction.CO2": 0.5, "module.permeance.CO2": "20 GPU"}
    forward = solved(zeoflow.load(derived(), moved))
    backward = solved(zeoflow.load(derived(), moved | {unknown: spec, given: forward[given]}))
    assert backward[unknown] == pytest.approx(forward[unknown], rel=1e-6)


def test_shadow_prices_match_finite_differences():
    plant = zeoflow.load(derived(), LEAST_AREA)
    binding = solved(plant).binding
    assert {(row["path"], row["kind"]) for row in binding} == {
        ("retentate.mole_fraction.CO2", "max"),
        ("permeate.pressure", "min"),
    }
    for row in binding:
        step, unit = 1e-3 * row["limit"], plant.paths[row["path"]]
        up, down = (
            solved(plant, {f"{row['path']}.{row['kind']}": f"{row['limit'] + change} {unit}"})["plant.area"]
            for change in (step, -step)
        )
        assert row["shadow_price"] == pytest.approx((up - down) / (2 * step), rel=1e-3)


def test_a_feed_and_area_scaled_together_change_no_composition(plant, rated):
    large = solved(plant, {"feed.flow": "1000 mol/s", "module.area": "200000 m2"})
    for path in ("retentate.mole_fraction.CO2", "module.stage_cut"):
        assert large[path] == pytest.approx(rated[path], rel=1e-6)


def test_one_fraction_of_a_feed_rescales_the_others():
    membrane = {"permeance": {"CO2": "15 GPU", "CH4": "0.3 GPU", "N2": "0.5 GPU"}}
    plant = zeoflow.load(derived(units={"module": {"membrane": membrane}}))
    result = solved(plant, {"feed.mole_fraction.nitrogen": "10 %"})
    fractions = [result[f"feed.mole_fraction.{name}"] for name in ("CO2", "CH4", "N2")]
    assert fractions == pytest.approx([0.36, 0.54, 0.1])


def test_two_modules_in_series_equal_one_of_their_joint_area(rated):
    second = tomllib.loads(MODULE)["units"]["module"] | {
        "inlet": "retentate",
        "retentate": "product",
        "permeate": "permeate2",
        "area": "120 m2",
    }
    specs = {"module.area": "80 m2", "permeate2.pressure": "1 bar"}
    result = solved(zeoflow.load(derived(units={"second": second}, specs=specs)))
    for key in ("flow", "mole_fraction.CO2"):
        assert result[f"product.{key}"] == pytest.approx(rated[f"retentate.{key}"], rel=1e-5)


def test_a_large_recycle_turns_cross_flow_into_a_mixed_module(plant):
    units = {
        "mixer": {"type": "mixer", "inlets": ["feed", "boosted"], "outlet": "mixed"},
        "module": {"inlet": "mixed"},
        "splitter": {"type": "splitter", "inlet": "retentate", "outlets": ["back", "product"]},
        "blower": {"type": "compressor", "inlet": "back", "outlet": "boosted"},
    }
    specs = {"splitter.split_fraction.back": 0.999, "boosted.pressure": "11 bar"}
    looped = solved(zeoflow.load(derived(units=units, specs=specs)))
    mixed = solved(plant, {"module.flow_pattern": "mixed"})
    assert_balanced(looped, ["product", "permeate"])
    # A thousand passes leave the module within about a thousandth of uniform.
    assert looped["permeate.flow"] == pytest.approx(mixed["permeate.flow"], rel=1e-3)


def test_the_cha_plant_solves_with_another_feed_and_no_first_vacuum_pump():
    result = solved(
        zeoflow.load(
            {
                "base": "biogas_cha",
                "feeds": {"biogas": {"flow": "250 Nm3/h", "mole_fraction": {"CO2": 0.35, "CH4": 0.65}}},
                "units": {"vacuum1": False, "stage1": {"permeate": "offgas"}},
                "specs": {"permeate1.pressure": "free"},
            }
        )
    )
    assert_balanced(result, ["biomethane", "offgas"])
    assert result["biomethane.mole_fraction.CO2"] == pytest.approx(0.04, rel=1e-5)
    assert result["offgas.recovery.CH4"] < 0.02 + 1e-7
    assert "vacuum1.power" not in result.values


def test_a_base_merges_by_key_but_specs_and_compositions_are_replaced_whole():
    first = derived(
        units={"valve": VALVE | {"pressure_ratio": 0.5}},
        specs={"retentate.flow": {"min": "0.1 mol/s", "max": "0.2 mol/s"}, "module.stage_cut": 0.3},
    )
    second = {
        "base": first,
        "feeds": {"feed": {"mass_fraction": {"CO2": 1}}},
        "units": {"valve": False},
        "specs": {"retentate.flow": {"min": "0.3 mol/s"}, "module.stage_cut": "free", "module.area": "50 m2"},
    }
    plant = zeoflow.load(second)
    assert plant.specs == {
        "feed.flow": "1 mol/s",
        "feed.temperature": "25 degC",
        "feed.pressure": "10 bar",
        "permeate.pressure": "1 bar",
        "module.area": "50 m2",
        "retentate.flow": {"min": "0.3 mol/s"},
    }
    assert not [path for path in plant.paths if "CH4" in path or path.startswith("valve.")]
    assert solved(plant)["permeate.flow"] == pytest.approx(5e-9 * 9e5 * 50)


def test_an_override_of_one_bound_keeps_the_other():
    plant = zeoflow.load(derived(), LEAST_AREA | {"permeate.pressure.max": "3 bar"})
    assert plant.specs["permeate.pressure"] == {"min": "0.5 bar", "max": "3 bar"}


def test_a_membranes_name_sets_every_unit_that_uses_it():
    specs = zeoflow.load("biogas_cha_published_10bar", {"cha.module.price": "36000 USD"}).specs
    assert specs["stage1.module.price"] == specs["stage2.module.price"] == "36000 USD"


@pytest.mark.parametrize("mode", [{}, LEAST_AREA], ids=["simulation", "optimisation"])
def test_a_warm_solve_equals_a_cold_one_and_compiles_nothing(monkeypatch, mode):
    change = {"feed.flow": "1.2 mol/s", "feed.mole_fraction.CO2": 0.45, "prices.interest": "5 %"}
    cold = solved(zeoflow.load(derived(), mode | change))
    plant = zeoflow.load(derived(), mode)
    first = solved(plant)
    solved(plant, {"feed.flow": "1.1 mol/s"})  # the first warm optimisation compiles the Hessian

    def refuse(*_, **__):
        raise AssertionError("compiled again")

    monkeypatch.setattr(CompiledNLP, "__init__", refuse)
    monkeypatch.setattr("casadi.Function", refuse)
    warm = solved(plant, change)
    assert (cold.solver["warm"], warm.solver["warm"]) == (False, True)
    assert_same(warm, cold)
    assert_same(solved(plant), first)  # overrides hold for one call


def test_a_stored_result_runs_again_without_the_files_that_made_it(tmp_path):
    sources = {
        tmp_path / "film.toml": 'base = "polymer"\n[permeance]\nCO2 = "30 GPU"',
        tmp_path / "old.toml": MODULE.replace('"polymer"', '"film.toml"'),
        tmp_path / "new.toml": 'base = "old.toml"\n[prices]\ninterest = "3 %"',
    }
    for path, text in sources.items():
        path.write_text(text)
    overrides = LEAST_AREA | {"feed.mole_fraction.CO2": 0.3, "module.flow_pattern": "co"}
    first = solved(zeoflow.load(tmp_path / "new.toml"), overrides)
    for path in sources:
        path.unlink()
    stored = tmp_path / "result.json"
    stored.write_text(first.to_json())

    assert zeoflow.Result.read(stored) == first
    again = solved(zeoflow.load(stored))
    for path in ("plant.area", "plant.annual_cost", "permeate.mole_fraction.CO2", "module.permeance.CO2"):
        assert again[path] == pytest.approx(first[path], rel=1e-6)


def test_an_infeasible_result_says_how_near_it_gets_and_holds_no_numbers(plant, rated):
    nearest = solved(plant, {"module.area": "100 m2"})["retentate.mole_fraction.CO2"]
    result = plant.solve(LEAST_AREA | {"permeate.pressure": "1 bar", "module.area": {"max": "100 m2"}})
    assert result.status == "infeasible"
    assert f"retentate.mole_fraction.CO2 gets is {nearest:.4g}" in result.message
    stored = json.loads(result.to_json())
    assert not any(stored[key] for key in ("values", "binding", "cost_items", "profile_data", "parameters"))
    for read in (lambda: result["plant.area"], lambda: result.streams, lambda: result.costs):
        with pytest.raises(zeoflow.UnsolvedError, match="infeasible"):
            read()
    assert_same(solved(plant), rated)
