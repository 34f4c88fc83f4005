"""Which files count as read by own code. tests/pipeline/test_own_data.py shows what a run makes of that."""

import hashlib
import json
import os
import shutil
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.cells import cell_at
from d2dpipe.cell.context import Context
from d2dpipe.cell.own.data_files import versions
from d2dpipe.cell.own.data_files.ledger import DataCheck, Ledger
from d2dpipe.cell.parameters import DEFAULTS, MEASURE, PART_KINDS, Point
from d2dpipe.cell.plan import Step, Task
from d2dpipe.cell.run import run_unstored
from tests.cell.planning import steps_of

HEADER = """import glob, os, sqlite3, tempfile
import numpy as np
from pathlib import Path
HERE = Path(__file__).parent
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The working directory. The code is in its folder `config`, with a few data files."""
    (tmp_path / "study/config/frames").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "study")
    for name in ("a.txt", "b.txt", "size_4.txt", "frames/1.txt", "frames/2.txt"):
        Path("config", name).write_text("1\n")
    return Path("config")


def read_by(body, top=""):
    """The data files of a policy with this body, by name."""
    Path("config/mine.py").write_text(f"{HEADER}{top}\ndef idea(q, parameters):\n    {body}\n    return q\n")
    policy = PART_KINDS["policy"].read("config/mine.py:idea")
    cell = cell_at(0, Point(DEFAULTS | {"policy": policy}), 4, None)
    (outcome,) = run_unstored(Task([Step(cell)], None), Context(Ledger(Path("results/written").absolute())))
    return {file.name: file for file in outcome.data}


def existing(files):
    return {name for name, file in files.items() if file.digest and (not file.is_listing or "*" in name)}


@pytest.mark.parametrize(
    ("body", "top", "names"),
    [
        ("pass", "", []),
        ("np.loadtxt(HERE / 'a.txt')", "", ["a.txt"]),
        ("open(f'config/size_{len(q)}.txt').close()", "", ["size_4.txt"]),
        ("pass", "TABLE = (HERE / ('b' + '.txt')).read_text()", ["b.txt"]),
        ("pass", "def other(q, parameters):\n    return np.loadtxt(OTHER)\nOTHER = HERE / 'b.txt'", []),
        ("np.memmap(HERE / ('a' + '.txt'), 'u1')", "", ["a.txt"]),
        ("import scipy.stats, xarray; np.datetime64('now'); open('/proc/self/status').close()", "", []),
        (
            "from concurrent.futures import ThreadPoolExecutor as P; P().submit(open, HERE / ('a' + '.txt')).result()",
            "",
            ["a.txt"],
        ),
        ("[open(f).close() for f in HERE.glob('frames/' + '*')]", "", ["frames/1.txt", "frames/2.txt", "frames/*"]),
    ],
)
def test_the_files_that_are_read_count_and_no_others(study, body, top, names):
    assert existing(read_by(body, top)) == {f"config/{name}" for name in names}


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ("import netCDF4; netCDF4.Dataset(HERE / 'frames' / 't.nc').close()", "frames/t.nc"),
        ("import netCDF4; netCDF4.Dataset(f'{HERE}/frames/t.nc').close()", "frames/t.nc"),
        ("import pyarrow.parquet as pq; pq.read_table('config/t.parquet')", "t.parquet"),
        ("import pyarrow.parquet as pq; pq.read_table(HERE / 'set.parquet')", "set.parquet/0.parquet"),
        ("sqlite3.connect(HERE / ('t' + '.db')).close()", "t.db"),
    ],
)
def test_a_reader_in_c_is_found_out(study, body, name):
    xr.Dataset({"a": 1}).to_netcdf(study / "frames/t.nc")
    (study / "set.parquet").mkdir()
    for path in ("t.parquet", "set.parquet/0.parquet"):
        pq.write_table(pa.table({"a": [1]}), study / path)
    (study / "t.db").touch()
    assert existing(read_by(body)) == {f"config/{name}"}


@pytest.mark.parametrize(
    "body",
    [
        "open(HERE / 'a.txt', 'a').write('called'); open(HERE / 'a.txt').read()",
        "np.load('cache.npy') if os.path.exists('cache.npy') else np.save('cache.npy', q)",
        "open('m.json') if os.path.exists('m.json') else (open('draft', 'w'), os.replace('draft', 'm.json'))",
        "import netCDF4; netCDF4.Dataset('debug.nc', 'w').close()",
        "db = sqlite3.connect('log.db'); db.execute(f'create table t{os.urandom(4).hex()}(a)'); db.commit()",
        "f = tempfile.NamedTemporaryFile(); open(f.name).close()",
    ],
)
def test_a_file_that_the_code_writes_is_not_watched_then_or_later(study, body):
    assert [existing(read_by(body)) for _ in range(2)] == [set(), set()]


@pytest.mark.parametrize("signature", ["table='a.txt', scale=1", "*, table='a.txt'"])
def test_an_own_argument_names_its_file_in_place_of_the_default(study, signature):
    (study / "mine.py").write_text(f"def idea(q, parameters, {signature}):\n    return q\n")

    def watched(**arguments):
        digests = json.loads(d2dpipe.sweep(policy="config/mine.py:idea", N_f=3, **arguments).attrs["input_digests"])
        return [key for key in digests if key.startswith("data ")]

    assert (watched(), watched(table="b.txt")) == (["data config/a.txt"], ["data config/b.txt"])


def test_code_in_c_that_rewrites_an_older_file_is_not_taken_for_an_edit(study):
    xr.Dataset({"a": 1}).to_netcdf("debug.nc")
    assert existing(read_by("import netCDF4; netCDF4.Dataset('debug.nc', 'w').close()")) == set()


def test_a_file_that_other_code_wrote_is_watched(study):
    read_by("np.savetxt(HERE / 'a.txt', q)")
    assert existing(read_by("np.loadtxt(HERE / 'a.txt')")) == {"config/a.txt"}


def test_an_edit_a_new_frame_and_a_file_that_appears_are_changes(study):
    files = read_by("[open(f) for f in glob.glob('config/frames/*.txt')]; os.path.exists(HERE / 'extra.csv')")

    def changed():
        return {name for name, file in files.items() if not file.is_unchanged(study.absolute())}

    (study / "frames/1.txt").touch()
    assert changed() == set()
    dates = (study / "frames/1.txt").stat()
    (study / "frames/1.txt").write_text("2\n")
    os.utime(study / "frames/1.txt", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert changed() == {"config/frames/1.txt"}
    (study / "frames/3.txt").touch()
    (study / "extra.csv").touch()
    assert changed() == {"config/frames/1.txt", "config/frames/*.txt", "config/extra.csv"}


@pytest.mark.parametrize("path", ["HERE / 'a.txt'", "'config/a.txt'", "HERE.parents[1] / ('outside' + '.txt')"])
def test_a_copy_of_the_study_follows_its_own_data(study, tmp_path, tmp_path_factory, monkeypatch, path):
    (tmp_path / "outside.txt").write_text("1")
    (file,) = (file for file in read_by(f"open({path}).close()").values() if file.digest and not file.is_listing)
    copy = shutil.copytree(tmp_path, tmp_path_factory.mktemp("copy") / "all")
    monkeypatch.chdir(copy / "study")
    assert file.is_unchanged(study.absolute())
    Path(file.from_work).write_text("2")
    assert not file.is_unchanged(study.absolute())
    Path(file.from_work).write_bytes(Path(file.path).read_bytes())
    Path(file.path).unlink()
    assert file.is_unchanged(study.absolute())


@pytest.mark.parametrize("reading", ["open(HERE / 'a.txt').close()", "os.stat(HERE / 'a.txt')"], ids=["Python", "C"])
def test_an_edit_during_the_step_fails_it(study, reading):
    def edit():
        while not Path("started").exists():
            time.sleep(0.01)
        os.system("echo 2 > config/a.txt; mkdir edited")

    editor = threading.Thread(target=edit)
    editor.start()
    wait = "\n    while not os.path.exists('edited'): os.makedirs('started', exist_ok=True)"
    with pytest.raises(ValueError, match=r"config/a\.txt, which your code reads, changed after this run started"):
        read_by(reading + wait)
    editor.join()


def test_a_file_is_hashed_once_for_many_cells_and_the_dataset_has_its_digest(study, monkeypatch):
    hashed = []
    file_digest = hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda file, name: hashed.append(file.name) or file_digest(file, name))
    monkeypatch.setattr(versions, "_is_settled", lambda fingerprint: True)

    def mine(q, parameters):
        return q * np.loadtxt("config/a.txt")

    ds = d2dpipe.sweep(policy=mine, N_f=3, rc=[1, 2, 3, 4])
    assert [Path(name).name for name in hashed] == ["a.txt"]
    assert json.loads(ds.attrs["input_digests"])["data config/a.txt"] == hashlib.sha256(b"1\n").hexdigest()


def test_a_file_that_is_edited_twice_within_a_tick_of_the_clock_is_read_again(study, monkeypatch):
    now = time.time_ns() | 1
    monkeypatch.setattr(versions, "fingerprint_of", lambda path: (2, now, now, 1))
    monkeypatch.setattr(versions, "_FINE_TICK_NS", 10**12)
    before = versions.version_of(study / "a.txt")
    (study / "a.txt").write_text("2\n")
    assert versions.version_of(study / "a.txt").digest != before.digest


def test_measures_that_share_a_helper_each_depend_on_what_it_read_for_the_first(study):
    (study / "helper.py").write_text(f"{HEADER}SIZE = float(np.loadtxt(HERE / f'size_{{2 + 2}}.txt'))\n")
    measure = "def {}(drop, parameters):\n    import helper\n    return helper.SIZE\n"
    (study / "mine.py").write_text(measure.format("first") + measure.format("second"))
    (study / "other.py").write_text("def third(drop, parameters):\n    return 1\n")
    measures = tuple(MEASURE.read(f"config/{name}") for name in ("mine.py:first", "mine.py:second", "other.py:third"))
    cell = cell_at(0, Point(DEFAULTS | {"policy": "uniform", "side": 50.0, "drops": 1}), 4, None)
    analysis, _, *measuring = steps_of(replace(cell, measures=measures))
    context = Context(Ledger(Path("results/written").absolute()))
    (analysed,) = run_unstored(Task([analysis], None), context)
    outcomes = run_unstored(Task(measuring, None, analysed), context)
    read = [{file.name for file in outcome.data} for outcome in outcomes]
    assert read == [{"config/size_4.txt"}, {"config/size_4.txt"}, set()]


@pytest.mark.parametrize("name", ["config/a.txt", "beside.txt"])
def test_a_file_that_a_copy_of_the_study_lacks_has_changed_though_the_original_has_it(study, monkeypatch, name):
    Path("beside.txt").write_text("1\n")
    file = read_by(f"np.loadtxt(HERE.parent / {name!r})")[name]
    monkeypatch.chdir(shutil.copytree(".", "../copy"))
    assert file.is_unchanged(study.absolute())
    Path(name).unlink()
    assert not file.is_unchanged(study.absolute())


def is_current(files):
    parts = [PART_KINDS["policy"].read("config/mine.py:idea")]
    return DataCheck(Path("results/written")).are_unchanged(files.values(), parts)


def create(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("1\n")


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ("(HERE / NAME).exists()", "late_4.txt"),
        ("os.path.isfile('config/new/' + NAME)", "new/late_4.txt"),
        ("os.path.lexists(HERE / NAME)", "late_4.txt"),
        ("os.access(HERE / NAME, os.R_OK)", "late_4.txt"),
        ("(HERE / 'new').is_dir()", "new/late_4.txt"),
        ("with suppress(OSError): os.stat(HERE / NAME)", "late_4.txt"),
        ("with suppress(OSError): np.loadtxt(HERE / NAME)", "late_4.txt"),
        ("with suppress(OSError): import pandas; pandas.read_csv(HERE / NAME)", "late_4.txt"),
        ("list(HERE.glob('late_' + '*'))", "late_4.txt"),
        ("glob.glob(f'{HERE}/*/{NAME}')", "new/late_4.txt"),
        ("list(HERE.rglob('late_' + '*'))", "frames/new/deep/late_4.txt"),
        ("list(os.walk(HERE))", "frames/new/late_4.txt"),
        ("[list(f.iterdir()) for f in HERE.iterdir() if f.is_dir()]", "frames/late_4.csv"),
    ],
)
def test_a_file_that_appears_or_goes_is_a_change(study, body, name):
    top = "from contextlib import suppress\nNAME = 'late_' + str(4) + '.' + 'txt'"
    files = read_by(body, top)
    assert is_current(files)
    create(study / name)
    assert not is_current(files)
    files = read_by(body, top)
    assert is_current(files)
    shutil.rmtree(study / "new") if name.startswith("new") else (study / name).unlink()
    assert not is_current(files)


@pytest.mark.parametrize(
    "listing", ["[os.stat(f) for f in Path().rglob('*')]", "list(os.walk('.'))", "glob.glob('**', recursive=True)"]
)
def test_what_a_run_or_the_code_adds_to_a_listed_folder_is_no_change(study, listing):
    create("results/old.nc")
    create(".snakemake/log/old")
    output = "os.makedirs('out', exist_ok=True); open('out/' + os.urandom(4).hex(), 'w').close()"
    body = f"{listing}; {output}"
    files = read_by(body)
    read_by(body)
    for name in ("results/cells/new.nc", ".snakemake/log/new", "slurm-7.out", "config/.mine.py.swp"):
        create(name)
    assert is_current(files)


def test_a_temporary_folder_and_a_file_that_no_glob_matches_are_no_change(study):
    body = "with tempfile.TemporaryDirectory() as t: os.symlink(HERE, t + '/x'); os.listdir(t); list(HERE.glob('*.c'))"
    files = read_by(body)
    create(study / "notes.txt")
    assert is_current(files)


@pytest.mark.parametrize("address", ["'file:config/own%20map.db?mode=ro'", "(HERE / ('own m' + 'ap.db')).as_uri()"])
def test_a_database_is_found_by_its_address(study, address):
    (study / "own map.db").touch()
    assert existing(read_by(f"sqlite3.connect({address}, uri=True).close()")) == {"config/own map.db"}


@pytest.mark.parametrize("suffix", ["", ".nc"])
def test_a_long_table_of_texts_costs_no_look_at_each(study, monkeypatch, suffix):
    top = f"TABLE = {[f'site_{n}{suffix}' for n in range(1000)]}"
    create(study / f"site_7{suffix}")
    looks = []
    stat = os.stat
    read_by("pass")
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", lambda *given, **options: looks.append(given) or stat(*given, **options))
        files = read_by("TABLE", top)
    assert len(looks) < 500
    assert f"config/site_7{suffix}" in existing(files)
    create(study / "site_8.nc")
    assert is_current(files) == (not suffix)
