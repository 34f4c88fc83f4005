"""How chunks are spread. tests/study/test_parallel.py shows what a sweep makes of that."""

import os
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import joblib
import pytest

from d2dpipe.support import parallel
from d2dpipe.support.parallel import Reporter, count_cores, in_chunks, in_workers, keeping_open, kept_open


class Seen(Reporter):
    def __init__(self):
        self.drops = []

    def __reduce__(self):
        return Seen, ()

    def report(self):
        return self.drops

    def take_report(self, report):
        self.drops += report


def see(holder, chunk):
    holder["seen"].drops += chunk
    return list(chunk)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("drops", [range(7, 7), range(7, 10), range(7, 300)], ids=str)
def test_each_drop_comes_back_once_and_in_order_and_is_reported_once(monkeypatch, drops, n_jobs):
    monkeypatch.setattr(parallel, "is_worth_workers", lambda seconds, cores: True)
    seen = Seen()
    with in_chunks(partial(see, {"seen": seen}), drops, n_jobs, seconds_a_drop=0.01, compiled=False) as chunks:
        pairs = list(chunks)
    assert all(list(chunk) == result for chunk, result in pairs)
    assert [drop for chunk, _ in pairs for drop in chunk] == seen.drops == list(drops)


@contextmanager
def new_name():
    yield os.urandom(8)


def name_in_this_worker():
    return os.getpid(), kept_open("name", new_name), Path.cwd()


def test_a_worker_keeps_a_resource_for_one_set_of_calls_and_follows_the_working_directory(tmp_path, monkeypatch):
    names = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        monkeypatch.chdir(folder)
        with in_workers([name_in_this_worker] * 10, cores=2) as results:
            answers = set(results)
        assert len(answers) == len({worker for worker, _, _ in answers})
        assert {place for _, _, place in answers} == {folder}
        names += [name for _, name, _ in answers]
    assert len(names) == len(set(names))


def test_a_worker_keeps_a_resource_through_all_the_trials_of_a_search():
    answers = set()
    with keeping_open():
        for _trial in range(3):
            with in_workers([name_in_this_worker] * 4, cores=2) as results:
                answers |= set(results)
    assert len(answers) == len({worker for worker, _, _ in answers})


def test_the_cores_do_not_depend_on_a_backend_that_the_user_has_set():
    class Cluster(joblib.ParallelBackendBase):
        """Like dask's, it answers with all the cores of its cluster."""

        def effective_n_jobs(self, n_jobs):
            return 500

    with joblib.parallel_config(backend=Cluster()):
        assert [count_cores(n_jobs) for n_jobs in (1, 2, -1)] == [1, 2, joblib.cpu_count()]
