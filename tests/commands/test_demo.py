import re
from pathlib import Path

from quakefast.cli import main
from quakefast.commands.demo import compare
from quakefast.inputs.tables import Row
from quakefast.synthetic import Event


def test_the_demo_finds_most_of_what_it_planted_and_nothing_else(tmp_path, capsys):
    assert main(["demo", str(tmp_path / "a demo")]) == 0
    output = capsys.readouterr().out
    assert "synthetic" in output
    found, planted, false = map(int, re.search(r"Found (\d+) of (\d+) .* detections: (\d+)", output).groups())
    assert found > planted / 2
    assert false == 0


def test_the_demo_leaves_a_folder_that_is_not_its_own_alone(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["demo", str(tmp_path)]) == 1
    assert "Name a new folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_second_detection_of_an_event_counts_as_false():
    cells = [
        {"time": f"2020-01-01T00:{time}Z", "score": "9", "n_stations": "4"} for time in ("01:02", "01:05", "09:00")
    ]
    table = compare([Event(60), Event(300)], [Row(Path(), 0, row, decimal_comma=False) for row in cells])
    assert table.endswith("Found 1 of 2 planted earthquakes. False detections: 2.")
    assert table.count("missed") == 1
