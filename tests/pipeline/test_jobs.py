"""What a job does after an earlier attempt, and after its run has ended."""

import shutil
from types import SimpleNamespace

import pytest

from d2dpipe.cell.code_digest import Code
from d2dpipe.pipeline.jobs.batch import _in_order
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.stamps import Output, Stamp, StampFile


@pytest.mark.parametrize(("attempt", "order"), [(2, "decb"), (3, "ecdb")])
def test_a_retry_leaves_to_the_last_the_steps_that_stopped_or_failed_it(attempt, order):
    batch = SimpleNamespace(steps=[SimpleNamespace(key=key) for key in "abcde"])
    worker = SimpleNamespace(stored=lambda: {"a": SimpleNamespace(failed=False), "b": SimpleNamespace(failed=True)})
    done, to_do = _in_order(batch, worker, attempt)
    assert [planned.key for planned in done + to_do] == ["a", *order]


def test_the_job_of_an_ended_run_does_not_replace_the_next_runs_dataset(tmp_path):
    run, output = RunFolder(tmp_path, "00000001-ab"), tmp_path / "a.nc"
    run.path.mkdir(parents=True)
    dataset = Output(["a.nc"], StampFile.of_dataset(tmp_path, "a"), "recipe", Code("", {}))

    def collect_while_the_next_run_takes_over():
        with dataset.drafts([output], Stamp("recipe"), run) as (draft,):
            draft.write_text("old")
            shutil.rmtree(run.path)
            output.write_text("new")

    with pytest.raises(ValueError, match="left to the next run"):
        collect_while_the_next_run_takes_over()
    assert (output.read_text(), dataset.stamp_file.read()) == ("new", None)
