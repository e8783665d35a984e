"""A noise that repeats at one station founds a family whenever another station happens to agree twice."""

from benchmarks import quality


def test_pumps_at_three_stations_add_no_row_and_are_listed(tmp_path):
    planted = quality.plant(quality.CASES["three-pumps"], 0, tmp_path)
    quality.run(tmp_path)
    figures = quality.score(*planted, tmp_path)
    assert figures["other rows"] == 0
    assert figures["found"] >= 13
    assert "as a local noise does" in (tmp_path / "results/dropped.csv").read_text()
