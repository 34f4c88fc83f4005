"""What `d2dpipe fit` prints and draws."""

import pytest
import yaml

import d2dpipe
from d2dpipe.commands.main import main


def test_fit_prints_parameters_that_a_config_takes(tmp_path, capsys):
    rows = "".join(f"f{i},{1e12 * (i + 20) ** -2.5}\n" for i in range(1, 301))
    (tmp_path / "synthetic.csv").write_text(f"name,n\n{rows}")
    assert main(["fit", str(tmp_path / "synthetic.csv"), "--plot", str(tmp_path / "fit.png")]) == 0
    pasted = yaml.safe_load(capsys.readouterr().out.split("\n\n")[-1])
    assert pasted == pytest.approx({"N_f": 300, "beta": 2.5, "zipf_shift": 20}, rel=1e-4)
    assert d2dpipe.sweep(**pasted, policy="uniform").n_files == 300
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
