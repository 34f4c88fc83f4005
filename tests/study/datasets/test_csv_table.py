import csv

import pandas as pd
import pytest

import d2dpipe
from d2dpipe.study.datasets.csv_table import write_table


def test_the_csv_has_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1.csv").write_text("name,n\na,2\nb,1\n")
    write_table(tmp_path / "out.csv", d2dpipe.sweep(demand="=1+1.csv", policy="uniform"))
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["demand"], row["p_self"]) == ("'=1+1.csv", "0.5")


@pytest.mark.parametrize("text", ["a\rb", "a\r", "a\nb", "a\r\nb", 'a,"b'])
@pytest.mark.parametrize("place", ["axis", "single value", "header"])
def test_no_text_splits_a_row(tmp_path, text, place):
    ds = d2dpipe.sweep(rc=[20, 50], N_f=2, policy="uniform")
    column, value = (text, "plain") if place == "header" else ("note", text)
    ds = ds.expand_dims({column: [value]}) if place == "axis" else ds.assign_coords({column: value})
    write_table(tmp_path / "out.csv", ds)
    table = pd.read_csv(tmp_path / "out.csv")
    assert table[[column, "rc", "p_self"]].to_numpy().tolist() == [[value, 20, 0.5], [value, 50, 0.5]]
