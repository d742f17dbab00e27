import pytest

from ctblocks import InputError, load_scenario
from ctblocks.inputs.confinement import confined_to
from ctblocks.inputs.shipped import shipped_folder

SHIPPED = shipped_folder("models"), shipped_folder("scenarios")
pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
NAMING = [
    "{type: ct, model: ../other/ct.yaml}",
    "{type: ct, model: {base: ../other/ct.yaml}}",
    "{type: ct, model: link.yaml}",
    "{type: ct, model: {base: c400-1200-5, core: {type: curve, file: ../other/curve.csv}}}",
    "{type: subsystem, scenario: ../other/missing.yaml}",
    "{type: gnn_initializer, weights: ../other/weights.npz}",
    "{type: record, file: ../other/event.cfg}",
    "{type: record, file: event.cfg}",
]


@pytest.mark.parametrize("block", NAMING)
def test_a_confined_scenario_reads_nothing_outside(tmp_path, block):
    own, other = tmp_path / "own", tmp_path / "other"
    own.mkdir(), other.mkdir()
    (other / "ct.yaml").write_text("base: c400-1200-5", encoding="utf-8")
    (other / "event.dat").write_bytes((SHIPPED[1] / "example-event.dat").read_bytes())
    (own / "event.cfg").write_bytes((SHIPPED[1] / "example-event.cfg").read_bytes())
    try:
        (own / "link.yaml").symlink_to(other / "ct.yaml")
        (own / "event.dat").symlink_to(other / "event.dat")
    except OSError:
        pytest.skip("needs the right to make links")
    (own / "it.yaml").write_text(f"blocks:\n  it: {block}\n", encoding="utf-8")
    with confined_to(own, *SHIPPED), pytest.raises(InputError, match="is outside the folder"):
        load_scenario(own / "it.yaml")


def test_shipped_files_stay_open_to_it(tmp_path):
    (tmp_path / "it.yaml").write_bytes((SHIPPED[1] / "saturated-fault.yaml").read_bytes())
    with confined_to(tmp_path, *SHIPPED):
        assert load_scenario(tmp_path / "it.yaml").blocks["ct"].model.name == "paper-2000-5"
