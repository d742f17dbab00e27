import csv
from pathlib import Path

from ctblocks.blocks import Fault
from ctblocks.records import Record, write_comtrade
from tests.support.cases import plain_ct, recorded


def test_a_bad_file_does_not_stop_the_rest(cli):
    Path("events").mkdir()
    for name, current in (("heavy", 14e3), ("light", 1e3)):
        reading = recorded(plain_ct(), Fault(current=current, start=0.04), snr=60)[0]
        write_comtrade(Path("events", f"{name}.cfg"), Record.from_signals([reading]))
    Path("events/broken.cfg").write_text("not a record", encoding="utf-8")

    done = cli("correct", "events", "--jobs", 2)
    with Path("events-corrected/summary.csv").open(encoding="utf-8", newline="") as file:
        rows = [(row["record"], row["status"], row["saturated"]) for row in csv.DictReader(file)]
    assert rows == [("broken.cfg", "failed", ""), ("heavy.cfg", "ok", "1"), ("light.cfg", "ok", "0")]
    assert done.code == 1
    assert "broken.cfg" in done.err
    assert Path("events-corrected/heavy/report.html").exists()
    assert not Path("events-corrected/broken").exists()


def test_a_bad_option_or_an_empty_folder_stops_at_once(cli):
    Path("events").mkdir()
    assert "there is no .cfg" in cli("correct", "events").err
    Path("events/a.cfg").touch()
    assert cli("correct", "events", "--ct", "absent.yaml").code == 2
    assert not Path("events-corrected").exists()
