import csv

import pytest

import d2dpipe
from d2dpipe.pipeline.files import replacing
from d2dpipe.study.datasets.csv_table import write_table


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "a") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="No space"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_the_csv_has_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1.csv").write_text("name,n\na,2\nb,1\n")
    write_table(tmp_path / "out.csv", d2dpipe.sweep(demand="=1+1.csv", policy="uniform"))
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["demand"], row["p_self"]) == ("'=1+1.csv", "0.5")
