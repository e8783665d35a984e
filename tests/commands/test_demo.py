import re

from quakefast.cli import main
from quakefast.commands.demo import compare
from quakefast.commands.demo_sequence import BAND_HZ, write_sequence
from tests.workflow.runs import read_rows, run_directly


def test_the_demos_sequence_is_found_located_and_sized(tmp_path):
    """tests/install/check_install.py runs the command itself."""
    planted = write_sequence(tmp_path)
    files = {"stations": "stations.xml", "velocity_model": "velocity.csv", "catalog": "catalog.csv"}
    run_directly(tmp_path, {"waveforms": "waveforms", "band_hz": BAND_HZ} | files, "known")
    known, missed = (read_rows(tmp_path / "results" / f"{name}.csv") for name in ("known", "missed"))
    output = compare(known, missed)
    found, total, false = map(int, re.search(r"Found (\d+) of (\d+) .* detections: (\d+)", output).groups())
    assert found > total / 2 == len(planted) / 2
    assert false == 0
    assert all(float(row["magnitude"]) < 0.5 for row in missed)
    epicentre_km, depth_km, magnitude = map(float, re.findall(r"\d+\.\d+", output.splitlines()[-1]))
    assert max(epicentre_km, depth_km) < 0.3
    assert magnitude < 0.1


def test_the_demo_leaves_a_folder_that_is_not_its_own_alone(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["demo", str(tmp_path)]) == 1
    assert "Name a new folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_row_that_matches_nothing_planted_counts_as_false():
    errors = {"north_difference_km": "0.3", "east_difference_km": "-0.4", "depth_difference_km": "-1"}
    found = {"status": "known", "magnitude": "1.2", "magnitude_difference": ""} | errors
    table = compare([found, {"status": "new"}, {"status": "new"}], [{"magnitude": "-0.2"}])
    assert "Found 1 of 2 planted earthquakes. False detections: 2." in table
    assert "-0.5 to  0.0         1       0" in table
    assert table.endswith("0.50 km in epicentre, 1.00 km in depth.")
