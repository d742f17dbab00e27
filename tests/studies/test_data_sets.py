import csv
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure

import ctblocks
from ctblocks import InputError
from ctblocks.report.sweep import Axis, draw_sweep
from tests.support.data_set import DATA_SET, run_files


def swept(folder, changes=(), old="", new=""):
    (folder / "s.yaml").write_text(DATA_SET.replace(old, new), "utf-8")
    return ctblocks.sweep(folder / "s.yaml", folder / "out", changes)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return swept(tmp_path_factory.mktemp("data"))


@pytest.fixture
def panels(monkeypatch):
    """The axes of each plot, which is not drawn."""
    found = []

    @contextmanager
    def figure_file(path, *_):
        yield (figure := Figure())
        path.touch()
        found.extend(figure.axes)

    monkeypatch.setattr("ctblocks.report.sweep.figure_file", figure_file)
    return found


def test_each_row_names_its_own_files_and_its_truth(data):
    out = data.journal.path.parent
    with (out / "results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 6
    assert {path.name for path in (out / "runs/000003").iterdir()} == {
        "table.csv",
        "event.cfg",
        "event.dat",
        "truth.csv",
    }
    for row in rows:
        truth, table = (np.loadtxt(out / row[f"{name}.file"], delimiter=",", skiprows=1) for name in ("truth", "table"))
        assert np.sqrt(np.mean(truth[:, 1] ** 2)) == pytest.approx(float(row["fault.current"]), rel=1e-4)
        error = np.linalg.norm(table[:, 1] - truth[:, 1]) / np.linalg.norm(truth[:, 1])
        assert 100 * error == pytest.approx(float(row["score.nrmse"]), rel=1e-6)
        assert ctblocks.read_record(out / row["event.file"]).analog[0].values == pytest.approx(table[:, 1], abs=1)


def test_the_files_load_as_arrays(data):
    table, event, truth = map(data.arrays, ("table", "event", "truth"))
    assert (table.shape, event.shape, truth.shape) == ((6, 2, 120), (6, 1, 120), (6, 1, 120))
    assert np.array_equal(table[:, 1], truth[:, 0])
    assert event[:, 0] == pytest.approx(table[:, 0], abs=1)
    assert (table[:, 0] - truth[:, 0]).std(axis=1) == pytest.approx(data["noise.sigma"], rel=0.2)
    with pytest.raises(InputError, match="Did you mean 'table'"):
        data.arrays("tabel")


def test_failed_and_short_runs_keep_their_places(tmp_path, panels):
    results = swept(tmp_path, {"sweep.draws": 1}, "noise.sigma: [100, 10]", "duration: [50 ms, -1 s, 100 ms]")
    assert np.isfinite(results.arrays("truth")).sum(axis=(1, 2)).tolist() == [60, 0, 120]


def test_resuming_does_again_only_the_runs_whose_files_are_lost(data, tmp_path, panels):
    out = shutil.copytree(data.journal.path.parent, tmp_path / "out")
    shutil.rmtree(out / "runs/000001")
    (out / "runs/000004/event.dat").write_bytes(b"cut short")
    assert swept(tmp_path).resumed == 4
    assert run_files(out) == run_files(data.journal.path.parent)
    assert swept(tmp_path).resumed == 6


def test_a_dict_is_swept_as_its_file_is(data, tmp_path, panels):
    ctblocks.sweep(yaml.safe_load(DATA_SET), tmp_path)
    assert run_files(tmp_path) == run_files(data.journal.path.parent)


@pytest.mark.parametrize(("keep", "names"), [("[table]", {"table.csv", "truth.csv"}), ("[]", set())])
def test_keep_chooses_the_files(tmp_path, panels, keep, names):
    swept(tmp_path, [f"sweep.keep={keep}"])
    assert {path.name for path in tmp_path.glob("out/runs/*/*")} == names
    with pytest.raises(InputError, match="Did you mean 'table'"):
        swept(tmp_path, ["sweep.keep=[tabel]"])


def test_with_no_score_the_truth_is_what_enters_the_ct(tmp_path, panels):
    blocks = "fault: {type: fault, current: 9 kA, offset: 0}, ct: {type: ct, model: psrc-1200-5}, table: {type: csv}"
    text = f"{{sample_rate: 1200, duration: 0.05, blocks: {{{blocks}}}, connect: [fault -> ct -> table], sweep: {{}}}}"
    assert swept(tmp_path, (), DATA_SET, text).arrays("truth").std() == pytest.approx(9e3, rel=1e-4)


def test_plots_have_rising_axes_with_units(tmp_path, panels):
    choices = "fault.start: {choice: [0.02, 0.01, 0]}\n    case: {choice: {b10: , b9: , a: }}"
    swept(tmp_path, ["sweep.draws=12", "sweep.keep=[]"], "  draws", f"    {choices}\n  draws")
    ticks = {axes.get_xlabel(): [label.get_text() for label in axes.get_xticklabels()] for axes in panels}
    assert ticks["noise.sigma"] == ["10", "100"]
    assert ticks["fault.start (s)"] == ["0", "0.01", "0.02"]
    assert ticks["case"] == ["a", "b9", "b10"]
    assert [*map(float, ticks["fault.current (A)"])] == sorted(map(float, ticks["fault.current (A)"]))
    assert panels[0].get_ylabel() == "score.nrmse (%)"


@pytest.mark.parametrize(("values", "scale"), [([1e-9, 20, 30, 40], "linear"), ([0.1, 0.2, 0.3, 40], "log")])
def test_the_scale_suits_most_of_the_runs(tmp_path, panels, values, scale):
    draw_sweep(tmp_path / "a.png", "", [], [Axis("error", "%", values)])
    assert panels[0].get_yscale() == scale


def test_a_comparison_puts_each_mark_over_its_own_level(tmp_path, panels):
    changes = ["sweep.keep=[]", "sweep.compare=[fault.load]", "sweep.grid.fault.load=[2, 1]"]
    swept(tmp_path, changes)
    assert [label.get_text() for label in panels[0].get_xticklabels()] == ["10", "100"]
    assert [line.get_label() for line in panels[0].lines] == ["1", "2"]
    low, high = panels[0].lines[0].get_ydata()
    assert high == pytest.approx(10 * low)


@pytest.mark.filterwarnings("ignore::ctblocks.errors.Assumption")
def test_sweeps_and_sizings_show_as_pages_in_a_notebook(data, tmp_path):
    (tmp_path / "cts.csv").write_text("Name,Base,Current (kA),X/R\n<b>,c400-1200-5,12,20\n", "utf-8")
    one, table = ctblocks.size("c400-1200-5", 12e3, 20), ctblocks.size_table(tmp_path / "cts.csv")
    for result, texts in (
        (data, ["6 of 6 runs finished", "score.nrmse median (%)", "data:image/png"]),
        (one, [one.verdict, one["would_pass"][0]["text"], "data:image/png"]),
        (table, [table.verdict, "&lt;b&gt;"]),
    ):
        page = result._repr_html_()
        assert [text for text in texts if text not in page] == []
        assert "<script" not in page
