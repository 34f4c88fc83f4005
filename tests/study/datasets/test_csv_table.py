import csv

import d2dpipe
from d2dpipe.study.datasets.csv_table import write_table


def test_the_csv_has_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1.csv").write_text("name,n\na,2\nb,1\n")
    write_table(tmp_path / "out.csv", d2dpipe.sweep(demand="=1+1.csv", policy="uniform"))
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["demand"], row["p_self"]) == ("'=1+1.csv", "0.5")
