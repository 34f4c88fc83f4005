from d2dpipe.pipeline import stored_demand


def test_a_file_of_demand_is_read_again_only_when_its_content_changes(plan, tmp_path, monkeypatch):
    reads, read_file = [], stored_demand.read_file
    monkeypatch.setattr(stored_demand, "read_file", lambda source: reads.append(source) or read_file(source))
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\na,1\n")
    first = plan("demand: t.csv, rc: [1, 2, 3], beta: [0, 1]")
    assert len(first.steps) == 3
    (tmp_path / "t.csv").touch()
    assert plan("demand: t.csv").study.sweeps["a"].warnings == first.study.sweeps["a"].warnings
    assert len(reads) == 1
    (tmp_path / "t.csv").write_text("name,n\na,2\nb,1\nc,1\n")
    assert plan("demand: t.csv").datasets["a"].layout.n_files == 3
