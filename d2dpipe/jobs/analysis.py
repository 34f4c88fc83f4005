"""The job that optimises and evaluates one cell's caching."""

from collections.abc import Callable
from pathlib import Path

from d2dpipe.jobs.tasks import Task, read_task
from d2dpipe.stages.analyse import LIBRARIES, analyse
from d2dpipe.stages.setting import requests
from d2dpipe.storage import cell_file


def run(task: Task, threads: int, check_code: Callable[[], None]) -> None:
    counts = cell_file.read(Path(task["demand"]), "counts")[0] if task["demand"] else None
    q = requests(task["setting"], counts)
    found = analyse(task["setting"], q, task["policy_file"] and Path(task["policy_file"]), threads)
    check_code()
    watched = {Path(path).resolve() for path in read_task(task["code"])} if found.helpers else set()
    if helper := min(set(found.helpers) - watched, default=None):
        raise ValueError(
            f"the policy imports {helper} through sys.path or importlib, so an edit to it would go unnoticed. Keep it "
            "in or below the policy's folder and use a plain import, such as: from lib.helper import name"
        )
    record = {
        "setting": task["setting"],
        "numbers": found.numbers,
        "caching": cell_file.array_digest(found.c),
        "versions": cell_file.versions(task["version"], LIBRARIES),
    }
    cell_file.write(Path(task["outputs"][0]), record, caching_probability=found.c, request_probability=found.q)
    print(*(f"{name} = {number}" for name, number in found.numbers.items()), sep="\n")
