"""`d2dpipe prune` lists the stored cells that some configs do not use, and deletes them on request."""

from pathlib import Path

from d2dpipe.pipeline.locations import DEFAULT_CONFIG
from d2dpipe.pipeline.planning.outside_a_run import plans_in
from d2dpipe.pipeline.planning.pruning import check_that_no_run_goes_on, surplus_of
from d2dpipe.support.messages import counted


def main(configs: list[Path], directory: Path, overrides: list[str], delete: bool) -> int:
    plans = plans_in(directory, configs, overrides)
    if delete:
        check_that_no_run_goes_on(plans[0].root)
    files = list(surplus_of(plans))
    for file in files:
        if file.kept:
            print(f"part of {file.path}, which keeps {counted(len(file.kept), 'record')}")
        else:
            print(file.path)
        if delete:
            file.delete()

    megabytes = sum(file.spare_bytes for file in files) / 1e6
    names = " or ".join(str(config) for config in configs or [DEFAULT_CONFIG])
    amount = f"{megabytes:.1f} MB of cells, in {counted(len(files), 'file')}, not used by {names}"
    if delete:
        print(f"Deleted {amount}.")
    elif files:
        print(f"{amount}. Add --delete to delete them.")
    else:
        print(f"{amount}.")
    return 0
