import csv
import json

import jsonschema
import pytest

import ctblocks
from ctblocks.inputs.shipped import shipped_folder, shipped_names
from ctblocks.inputs.yaml_file import load_yaml, parse_yaml
from ctblocks.studies.schema import ct_schema, scenario_schema

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
SCENARIOS = {name: load_yaml(shipped_folder("scenarios") / f"{name}.yaml") for name in shipped_names("scenarios")}


@pytest.mark.parametrize("name", [name for name, keys in SCENARIOS.items() if "expect" in keys])
def test_each_scenario_does_as_it_expects(name, request):
    if any(block["type"] == "source" for block in SCENARIOS[name]["blocks"].values()):
        request.getfixturevalue("unoptimized")
    result = ctblocks.run(name)
    assert result.verdicts
    assert result.ok


def test_a_heavy_burden_delays_zone_1_most_near_its_end(tmp_path, interpreted):
    changes = {"sweep.grid": {"fault.at": [0.15, 0.65], "cts.model.burden.resistance": [0.5, 4]}, "duration": 0.18}
    near, near_heavy, far, far_heavy = ctblocks.sweep("position-and-burden", tmp_path, changes)["relay.operate_time"]
    assert max(near, far) < 0.025 < near_heavy < far_heavy - 0.05


def test_a_part_of_the_network_trial(interpreted):
    figures = ctblocks.run("network-trial", {"dse.method": "least-squares", "duration": 0.12}).figures["score"]
    assert figures["nrmse_before"] > 30 > figures["nrmse"]


def test_the_leaderboard_ranks_every_method(tmp_path):
    conditions = {"plain fault": None, "reclosed": SCENARIOS["leaderboard"]["sweep"]["grid"]["condition"]["reclosed"]}
    changes = {"sweep.draws": 3, "sweep.grid.noise.snr": [40], "sweep.grid.condition": conditions}
    results = ctblocks.sweep("leaderboard", tmp_path, changes)
    with (tmp_path / "ranking.csv").open(encoding="utf-8", newline="") as file:
        ranking = [row["dse.method"] for row in csv.DictReader(file)]
    assert ranking[:2] == ["window", "causal"]
    assert len(ranking) == 6
    assert all(row["dse.seconds median"] > 0 for row in results.summary)
    assert "Ranking" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_correction_spares_the_relay_its_false_trips(tmp_path):
    changes = {"sweep.draws": 4, "sweep.grid.dse.method": ["causal"], "sweep.grid.condition": {"plain fault": None}}
    (row,) = ctblocks.sweep("relay-leaderboard", tmp_path, changes).summary
    assert row["through.trip %"] == 0 < row["through_raw.trip %"]
    assert 0 < row["internal.operate_time median"] < 0.008


def test_a_part_of_the_window_trial(tmp_path):
    assert ctblocks.sweep("window-trial", tmp_path, {"sweep.draws": 8}).statuses == {"ok": 8}


def errors(schema, keys):
    validator = jsonschema.Draft7Validator(schema)
    validator.check_schema(schema)
    return [error.message for error in validator.iter_errors(json.loads(json.dumps(keys)))]


def test_the_schemas_accept_all_that_ships():
    models = [load_yaml(shipped_folder("models") / f"{name}.yaml") for name in shipped_names("models")]
    for schema, files in ((scenario_schema(), SCENARIOS.values()), (ct_schema(), models)):
        assert [errors(schema, keys) for keys in files] == [[]] * len(files)


@pytest.mark.parametrize(
    "block",
    [
        "{type: falt}",
        "{type: fault}",
        "{type: fault, current: lots}",
        "{type: fault, current: -1}",
        "{type: fault, current: 1, x_over_R: 3}",
        "{type: overcurrent, pickup: 1, curve: steep}",
        "{type: estimator, method: magic}",
        "{type: ct, model: {ratio: 5, frequency: 60, core: {type: ieee, slope: 22}}}",
        "{type: ct, model: {ratio: 5, frequency: 60, class: C400, leads: {length: 3}}}",
    ],
)
def test_the_schema_finds_mistakes(block):
    assert errors(scenario_schema(), parse_yaml(f"blocks: {{a: {block}}}", "text"))


@pytest.mark.parametrize(
    "changes",
    [
        {"expect.relay.time": "between 1 ms and 2 ms"},
        {"expect.relay.time": "between 1 s and 2 s"},
        {"relay.pickup": "900 kA"},  # It never trips, and so has no time.
    ],
)
def test_an_expectation_that_is_not_met_is_noticed(changes):
    result = ctblocks.run("internal-fault", changes)
    assert [each.figure for each in result.verdicts if not each.holds] == ["relay.time"]
    assert not result.ok
