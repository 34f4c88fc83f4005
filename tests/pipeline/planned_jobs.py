"""What a run would do, asked of the planner alone. That saves the two seconds of Snakemake's dry run.

A process digests the package that it has imported. So to plan after edits to a clone's package, run this module in
that clone, as `Project.jobs_after_edits` does.
"""

import json
import sys
from collections import Counter
from pathlib import Path

from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.state import State


def planned_jobs(**overrides):
    """Count the jobs of each rule for the study in the working directory, with one for each cell or shard."""
    state = State(Plan([Path("config/config.yaml").absolute()], overrides))
    steps = Counter(planned.step.rule for planned in state.todo.values())
    return steps + Counter(collect=len(state.outdated_datasets), plot=len(state.outdated_figures))


def _jobs_after_an_edit(path):
    source = path.read_bytes()
    path.write_bytes(source + b"\n\ndef added():\n    return 1\n")
    jobs = planned_jobs()
    path.write_bytes(source)
    return jobs


if __name__ == "__main__":
    print(json.dumps({path: _jobs_after_an_edit(Path(path)) for path in sys.argv[1:]}))
