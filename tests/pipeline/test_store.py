import shutil
import time

import numpy as np
import pytest

from d2dpipe.cell.plan import StepKey
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.pipeline.store import Store, outcome_record, parse_body, record

KEYS = [StepKey(bytes([n]) * 16, 0, n) for n in range(3)]
ARRAYS = [np.array([0.5, 0, 0.25, 0, 0]), np.zeros(2), np.arange(4.0)]
RECORDS = [record(key, {"n": n}, array) for n, (key, array) in enumerate(zip(KEYS, ARRAYS, strict=True))]
PACK = "00000001-a.pack"


def read(store, entry):
    return parse_body(store.raw(entry), entry)


def found(folder, content):
    (folder / PACK).write_bytes(content)
    store = Store(folder)
    return {key: read(store, entry) for key, entry in store.scan(store.packs())}, store.damaged


def test_records_come_back_whole(tmp_path):
    records, damaged = found(tmp_path, b"".join(RECORDS))
    assert (list(records), damaged) == (KEYS, set())
    for n, (fields, array) in enumerate(records.values()):
        assert (fields, array.tolist()) == ({"n": n}, ARRAYS[n].tolist())


@pytest.mark.parametrize(
    ("number", "plain"),
    [
        (np.int64(2**62 + 1), 2**62 + 1),
        (np.uint8(7), 7),
        (np.float32(0.5), 0.5),
        (np.longdouble(0.5), 0.5),
        (np.True_, True),
        (np.array(3), 3),
    ],
)
def test_a_result_may_hold_numpys_own_numbers(tmp_path, number, plain):
    (tmp_path / PACK).write_bytes(outcome_record(KEYS[0], Outcome({"n": number}, np.ones(1)), b""))
    store = Store(tmp_path)
    stored = store.outcome(dict(store.scan([PACK]))[KEYS[0]]).numbers["n"]
    assert (stored, type(stored)) == (plain, type(plain))


def test_a_changed_byte_anywhere_costs_just_its_record(tmp_path):
    owners = [key for key, content in zip(KEYS, RECORDS, strict=True) for _ in content]
    for at, owner in enumerate(owners):
        content = bytearray(b"".join(RECORDS))
        content[at] ^= 1
        records, damaged = found(tmp_path, content)
        assert (list(records), damaged) == ([key for key in KEYS if key != owner], {PACK})


def test_a_pack_cut_anywhere_keeps_the_records_before_the_cut(tmp_path):
    ends = np.cumsum([len(content) for content in RECORDS])
    for length in range(1, ends[-1]):
        records, damaged = found(tmp_path, b"".join(RECORDS)[:length])
        assert (list(records), bool(damaged)) == (KEYS[: (ends <= length).sum()], length not in ends)


def test_the_later_run_counts_whatever_the_dates(tmp_path):
    store = Store(tmp_path)
    for n in range(12):
        (tmp_path / f"{store.new_run()}-x.pack").write_bytes(record(KEYS[0], {"n": n}, np.ones(1)))
    for path in sorted(tmp_path.iterdir(), reverse=True):
        path.touch()
    assert read(store, dict(store.scan(store.packs()))[KEYS[0]])[0] == {"n": 11}


def test_the_later_run_counts_among_folders_that_were_merged(tmp_path, monkeypatch):
    busy, quiet = Store(tmp_path / "busy"), Store(tmp_path / "quiet")
    for n, store in enumerate([busy, busy, busy, quiet]):
        monkeypatch.setattr(time, "time", lambda n=n: 1.8e9 + 3600 * n)
        store.folder.mkdir(exist_ok=True)
        (store.folder / f"{store.new_run()}-x.pack").write_bytes(record(KEYS[0], {"n": n}, np.ones(1)))
    shutil.copytree(quiet.folder, busy.folder, dirs_exist_ok=True)
    assert read(busy, dict(busy.scan(busy.packs()))[KEYS[0]])[0] == {"n": 3}


def test_a_discarded_record_is_gone_and_is_no_damage(tmp_path):
    found(tmp_path, b"".join(RECORDS))
    store = Store(tmp_path)
    entry = dict(store.scan([PACK]))[KEYS[1]]
    store.discard([entry])
    assert ([key for key, _ in store.scan([PACK])], store.damaged) == ([KEYS[0], KEYS[2]], set())
    with pytest.raises(OSError, match="run the workflow again"):
        store.array(entry)


def test_discarding_spares_the_record_that_has_moved_to_that_place(tmp_path):
    found(tmp_path, b"".join(RECORDS))
    store = Store(tmp_path)
    entries = dict(store.scan([PACK]))
    found(tmp_path, RECORDS[2])
    store.discard([entries[KEYS[0]], entries[KEYS[1]]._replace(pack="00000002-pruned.pack")])
    assert [key for key, _ in store.scan([PACK])] == [KEYS[2]]


def test_a_run_sorts_after_a_killed_one_that_has_stored_nothing_yet(tmp_path):
    store = Store(tmp_path)
    killed = store.new_run()
    assert store.new_run([killed])[:8] > killed[:8]
