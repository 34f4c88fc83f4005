"""This is the only module that imports Snakemake, or that knows its insides and those of its executor plugins.

Those insides change between minor versions, so only the tested ones are allowed. To allow another, change
TESTED_VERSIONS and run the tests. tests/pipeline/test_snakemake_adapter.py has one for each thing that is assumed here.
"""

import argparse
import importlib.metadata
import io
import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import textwrap
import threading
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import redirect_stderr
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from d2dpipe.pipeline.files import RESULTS, RUNS, discard_output

TESTED_VERSIONS = {
    "snakemake": "9.27",
    "snakemake-executor-plugin-cluster-generic": "1.0",
    "snakemake-executor-plugin-slurm": "2.8",
    "snakemake-interface-executor-plugins": "9.4",
}


def check_version(package: str) -> None:
    installed = importlib.metadata.version(package)
    tested = TESTED_VERSIONS[package]
    if not f"{installed}.".startswith(f"{tested}."):
        raise ValueError(
            f"d2dpipe works with {package} {tested}, and this is {installed}. "
            f"Install that version with: pip install '{package}=={tested}.*'"
        )


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Have every call of a method go to `wrapper`, which gets the method as its first argument."""
    setattr(owner, name, partial(wrapper, getattr(owner, name)))


# The command line


class CommandLine(NamedTuple):
    targets: list[str]
    directory: Path
    sets_capacity: bool
    """It gives cores, jobs, an executor or a profile."""
    has_profile: bool


def parse_command_line(arguments: list[str]) -> CommandLine:
    check_version("snakemake")
    from snakemake.cli import get_argument_parser

    options = get_argument_parser().parse_args(arguments)
    sets_capacity = bool(options.cores or options.jobs or options.profile or options.executor)
    return CommandLine(list(options.targets), Path(options.directory or "."), sets_capacity, bool(options.profile))


def profile_names_a_config(arguments: list[str]) -> bool:
    from snakemake.cli import parse_args

    with redirect_stderr(io.StringIO()):  # it announces the profiles
        _, options = parse_args(arguments)
    return bool(options.configfile)


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """Read the values of `--config` as Snakemake does, but refuse a key that is given twice."""
    check_version("snakemake")
    from snakemake.cli import parse_config

    overrides: dict[str, Any] = {}
    for assignment in assignments:
        ((key, value),) = parse_config([assignment]).items()
        if key in overrides:
            raise ValueError(f"--config gives {key} twice. Give it once, with a list if you want several values")
        overrides[key] = value
    return overrides


def _typed_assignments() -> list[str]:
    """Give the words of every `--config` on Snakemake's command line. Snakemake keeps only those of the last."""
    from snakemake import cli

    if getattr(sys.modules["__main__"], "main", None) is not cli.main:
        return []  # another program runs Snakemake, and the command line is that program's
    parser = cli.get_argument_parser()
    for action in parser._actions:
        if action.dest in ("config", "configfile"):
            action.__class__ = argparse._AppendAction
    options, _ = parser.parse_known_args(sys.argv[1:])
    if len(options.configfile or ()) > 1:
        raise ValueError("Snakemake reads only the last --configfile. Name all the files after one --configfile")
    return [assignment for of_one_flag in options.config or () for assignment in of_one_flag]


def become_snakemake(arguments: list[str]) -> NoReturn:
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])


# The workflow


class Purpose(Enum):
    """Snakemake reads the Snakefile for one of these. It does not tell the Snakefile which."""

    RUN = auto()
    """A dry run counts too."""
    REPORT = auto()
    LISTING = auto()
    """This is any other, such as `--summary` or `--dag`."""


_ROUTINE_EVENTS = {"workflow_started", "resources_info", "job_info", "job_started", "job_finished", "progress"}
_ROUTINE_LINES = ("Select jobs to execute", "Using shell", "Assuming unrestricted shared", "host:")


class Snakemake:
    """This stands for the `workflow` of a Snakefile. Make it while that Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        check_version("snakemake")
        self._workflow = workflow
        self._paths = workflow.modifier.path_modifier
        self.is_main_process: bool = workflow.is_main_process
        """It is not so within a cluster job, which reads the Snakefile again."""
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.root = Path(self._paths.replace_prefix(RESULTS)).parent
        """This is a module's prefix. Snakemake adds it to the rules' paths, but not to ours."""
        self.purpose = Purpose.LISTING
        self.interrupted = threading.Event()
        self._queue: _Queue | None = None

    # Reading the Snakefile

    def once_for_root(self, make: Callable[[], Any]) -> Any:
        """Call `make` only once for a module, whose Snakefile is read anew for each `use rule`."""
        made = vars(self._workflow).setdefault("_d2dpipe_runs", {})
        root = self.root.resolve()
        if root not in made:
            made[root] = self._paths, make()
        paths, result = made[root]
        if paths is not self._paths:
            raise ValueError(
                f"two modules of d2dpipe have the same prefix, so both would write {self.root / RESULTS}/. "
                "Give each module a prefix of its own"
            )
        return result

    def take_config_files(self) -> list[Path]:
        """Give those of `--configfile`. Snakemake forgets them, or it would have each cluster job read them again."""
        settings = self._workflow.config_settings
        files = list(settings.configfiles)
        settings.configfiles = []
        return files

    def overrides(self) -> tuple[Mapping[str, Any], list[str]]:
        """Give the values of `--config` alone, without those of the files, and its words as they were typed."""
        if typed := _typed_assignments():
            return parse_overrides(typed), typed
        settings = self._workflow.config_settings  # a profile or Snakemake's API may have given some
        return settings.config, list(settings.config_args or ())

    def show_in_report(self, config: Mapping[str, Any]) -> None:
        self._workflow.config.clear()
        self._workflow.config.update(config)

    # Following what it does. Unlike `onstart` and its kin, this works for a module and in a dry run.

    def follow(
        self,
        before_dag: Callable[[], None],
        after_dag: Callable[[], None],
        when_locked_out: Callable[[], None],
        after_unlock: Callable[[], None],
    ) -> None:
        """Have these called around the building of the graph of jobs, on a locked folder, and after `--unlock`."""
        from snakemake.exceptions import LockException

        def execute(method: Callable[..., Any], **arguments: Any) -> Any:
            self.purpose = Purpose.RUN
            self._check_execution(arguments["executor_settings"])
            try:
                return method(**arguments)
            except LockException:
                when_locked_out()
                raise
            except KeyboardInterrupt:  # Snakemake itself catches it only while the jobs run
                if self.is_module:
                    raise
                sys.exit("Interrupted. All that was finished is kept.")

        def create_report(method: Callable[..., None], **arguments: Any) -> None:
            self.purpose = Purpose.REPORT
            method(**arguments)

        def build_dag(method: Callable[[], None]) -> None:
            self._mend_persistence()
            before_dag()
            method()
            if self.purpose is Purpose.RUN:
                self._workflow.dag.cleanup()  # Snakemake would drop the jobs after `--until` only later
            after_dag()

        def unlock(method: Callable[[], None]) -> None:
            method()
            after_unlock()

        def archive(method: Callable[..., None], **arguments: Any) -> None:
            sys.exit(
                "Error: --archive cannot see the config, the demand and your own code that the results depend on. "
                "Archive them with tar, and add results/ to keep the computed cells"
            )

        _wrap(self._workflow, "execute", execute)
        _wrap(self._workflow, "create_report", create_report)
        _wrap(self._workflow, "_build_dag", build_dag)
        _wrap(self._workflow, "unlock", unlock)
        _wrap(self._workflow, "archive", archive)

    def _check_execution(self, executor_settings: Any) -> None:
        if self._workflow.remote_execution_settings.immediate_submit:
            sys.exit(
                "Error: --immediate-submit does not work with d2dpipe, since Snakemake must stay to collect and draw. "
                "To log out during a run, start it in tmux or with nohup"
            )
        array_rules = re.split(r"[,;\s]+", getattr(executor_settings, "array_jobs", None) or "")
        if {"all", *(rule.name for rule in self._batch_rules().values())}.intersection(array_rules):
            sys.exit(
                "Error: --slurm-array-jobs would give every job the memory and time of the first. Leave it out; "
                "for fewer and longer jobs, lower --jobs or set cells_per_job"
            )
        for package in TESTED_VERSIONS:
            is_in_use = type(executor_settings).__module__ == package.replace("-", "_")
            if is_in_use and not self.is_module:
                try:
                    check_version(package)
                    check_version("snakemake-interface-executor-plugins")
                except ValueError as error:
                    sys.exit(f"Error: {error}")

    # What the user asked for

    @property
    def is_dry_run(self) -> bool:
        return self.purpose is Purpose.RUN and bool(self._workflow.dryrun)

    @property
    def is_cluster(self) -> bool:
        given = self._workflow.resource_settings
        if self.is_dry_run:  # it has no executor, but only a cluster is given a number of jobs
            return given.nodes not in (None, 1, given.cores)
        return bool(self._workflow.non_local_exec)

    @property
    def workers(self) -> int | None:
        """Give the cores here, or the jobs that a cluster takes at a time."""
        given = self._workflow.resource_settings
        return given.nodes if self.is_cluster else given.cores

    def attempts(self) -> int:
        """Tell how often a batch's job is tried."""
        if self.purpose is not Purpose.RUN:
            return 1
        return 1 + min((rule.restart_times for rule in self._batch_rules().values()), default=0)

    def forced_rules(self) -> set[str]:
        settings = self._workflow.dag_settings
        return {
            name for name, rule in self._batch_rules().items() if settings.forceall or rule.name in settings.forcerun
        }

    def rules_with_runtime_set(self) -> list[str]:
        set_by_user = self._workflow.resource_settings.overwrite_resources
        rules = self._batch_rules().items()
        return [name for name, rule in rules if "runtime" in set_by_user.get(rule.name, {}).keys()]  # noqa: SIM118

    def storage_moves_files(self) -> bool:
        """Tell whether a default storage provider keeps the rules' files anywhere but at their own paths."""
        settings = self._workflow.storage_settings
        return bool(settings.default_storage_provider) and Path(settings.default_storage_prefix or ".") != Path()

    def _batch_rules(self) -> dict[str, Any]:
        """Find `analyse` and `simulate` by their outputs, since a module's rules may have other names."""
        found = {}
        for rule in self._workflow.rules:
            for output in map(_path_of, rule.output):
                if output.is_relative_to(self.root / RUNS) and output.name.startswith("{batch"):
                    found[output.parent.name] = rule
        return found

    # The graph of jobs

    def outputs_in_graph(self) -> set[Path]:
        return {_path_of(output) for job in self._workflow.dag.jobs for output in job.output}

    def outputs_to_make(self) -> set[Path]:
        return {_path_of(output) for job in self._workflow.dag.needrun_jobs() for output in job.output}

    def logs_to_write(self) -> set[Path]:
        return {_path_of(log) for job in self._workflow.dag.needrun_jobs() for log in job.log}

    def _mend_persistence(self) -> None:
        """Leave it to its manifest alone whether a job is redone, or listed as changed.

        Snakemake would also compare it with the last run's job, whose manifest had another path.
        """
        from snakemake.persistence import NO_PARAMS_CHANGE

        def changed(unchanged: object, method: Callable[..., object], job: Any, file: Any = None) -> object:
            has_a_manifest = any(_path_of(path).is_relative_to(self.root / RUNS) for path in job.input[:1])
            return unchanged if has_a_manifest else method(job, file=file)

        persistence = self._workflow.persistence
        _wrap(persistence, "_input_changed", partial(changed, False))
        _wrap(persistence, "_code_changed", partial(changed, False))
        _wrap(persistence, "params_changed", partial(changed, NO_PARAMS_CHANGE))
        # Snakemake reads this path as a pattern, which fails under a folder named like run{1}.
        if self._lock_folder() and "{" in persistence._lockdir:
            persistence._lockdir = os.path.relpath(persistence._lockdir)

    # Locks. Each is a file that lists the inputs, or the outputs, of one Snakemake that works in this folder.

    def _lock_folder(self) -> Path | None:
        """A Snakemake that keeps its locks in a database has none."""
        folder = getattr(self._workflow.persistence, "_lockdir", None)
        return Path(folder) if folder else None

    def sign_locks(self, signature: str) -> None:
        """Add a line to the locks of this run, and at its end delete only those. Snakemake would delete everyone's."""
        persistence = self._workflow.persistence

        def write_locks(method: Callable[..., None], kind: str, paths: Any) -> None:
            method(kind, [signature, *paths])

        def delete_locks() -> None:
            self.remove_locks(signature)

        if self._lock_folder():
            _wrap(persistence, "_write_locks", write_locks)
            persistence._delete_locks = delete_locks

    def remove_locks(self, signature: str) -> bool:
        """Delete the locks that have this signature, and tell whether there were any."""
        folder = self._lock_folder()
        signed = [lock for lock in folder.glob("*.lock") if signature in _lines_of(lock)] if folder else []
        for lock in signed:
            lock.unlink(missing_ok=True)
        return bool(signed)

    # The terminal

    def outlast_closed_pipes(self) -> None:
        """Snakemake would raise an error as it tells of a job's end, and then wait for ever for that job."""

        def emit(handler: Any, method: Callable[[logging.LogRecord], None], record: logging.LogRecord) -> None:
            try:
                method(record)
            except BrokenPipeError:
                discard_output(handler.stream)

        for handler in logging.getLogger("snakemake.logging").handlers:
            if isinstance(handler, logging.StreamHandler):
                _wrap(handler, "emit", partial(emit, handler))

    def filter_messages(self, before_showing: Callable[[], None]) -> None:
        """Hide the routine lines about each job, and all after an interrupt. They still go to Snakemake's log file."""

        def is_shown(record: logging.LogRecord) -> bool:
            event = str(getattr(record, "event", ""))
            is_routine = event in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_LINES)
            if is_routine and record.levelno < logging.WARNING and not self.is_dry_run:
                return False
            if self.interrupted.is_set():
                return False
            before_showing()
            return True

        if not self._workflow.output_settings.verbose:
            for handler in logging.getLogger("snakemake.logging").handlers:
                if handler.name == "DefaultStreamHandler":
                    handler.addFilter(is_shown)

    # While the jobs run

    def start_jobs(self, scratch: Path, say: Callable[[str], None]) -> None:
        """Call this from `onstart`, when Snakemake has made its executor. `scratch` is a folder of this run's own."""
        executor = self._workflow.scheduler._executor
        if type(executor).__module__ == "snakemake_executor_plugin_slurm":
            self._queue = _SlurmQueue(executor, say)
        elif type(executor).__module__ == "snakemake_executor_plugin_cluster_generic":
            self._queue = _GenericQueue(executor, self.interrupted, say, scratch / "submission.txt")
        is_main_thread = threading.current_thread() is threading.main_thread()
        if is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_interrupt)

    def _on_interrupt(self, *_: object) -> None:
        is_the_first = not self.interrupted.is_set()
        self.interrupted.set()
        if is_the_first and self._queue and self._queue.is_submitting:
            return  # the queue raises it once it has the job's id
        raise KeyboardInterrupt

    def end_jobs(self) -> None:
        """Call this from `onsuccess` and `onerror`."""
        if signal.getsignal(signal.SIGINT) == self._on_interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        # Snakemake leaves a timer running for jobs that will not come, and it would keep the prompt away for a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
                thread.cancel()


def _path_of(file: Any) -> Path:
    """Under a default storage provider, a rule's file is named by its local copy. Give the path that the rule has."""
    return Path(file.storage_object.query if file.is_storage else str(file))


def _lines_of(lock: Path) -> list[str]:
    try:
        return lock.read_text(errors="replace").splitlines()
    except FileNotFoundError:  # its run has just ended
        return []


# The cluster's queue

_SUBMISSION_LIMIT = re.compile(
    r"(Max|Grp)Submit"  # Slurm
    r"|would exceed .*limit|Maximum number of jobs"  # PBS
    r"|jobs are allowed per"  # SGE
)
_SECONDS_TO_CANCEL = 60
_STATES_THAT_MAY_REQUEUE = ("PREEMPTED", "NODE_FAIL")
# Users keep their copies of profiles/generic. The older ones cannot read an id like `123;cluster`.
_OLD_JOB_QUERY = '--jobs="$0" 2>&1) in'
_JOB_QUERY = '--jobs=$(echo "$0" | sed "s/;/ --clusters=/") 2>&1 | grep -v ^CLUSTER:) in'


class _Queue(ABC):
    """Mend what a cluster's executor does when the queue is full, and on Ctrl-C.

    It would count a refused submission as an attempt, and cancel no job whose state it is asking for just then.
    """

    def __init__(self, executor: Any, say: Callable[[str], None]) -> None:
        self.is_submitting = False
        """While this holds, an interrupt would lose the id of a job."""
        self._executor = executor
        self._settings = executor.workflow.executor_settings
        self._say = say
        self._closed = threading.Event()
        self._submitted: dict[Any, Any] = {}
        """Each job in the queue has Snakemake's record of its submission."""
        self._refused: set[Any] = set()
        self._told_limits: set[tuple[str, bool]] = set()
        """Each is told once while some of this run's jobs are queued, and once while none is."""
        _wrap(executor, "run_job", self._submit)
        _wrap(executor, "report_job_submission", self._on_submission)
        _wrap(executor, "report_job_success", self._on_success)
        _wrap(executor, "report_job_error", self._on_error)
        _wrap(executor, "shutdown", self._shut_down)
        executor.cancel = self._cancel

    def _submit(self, run_job: Callable[[Any], None], job: Any) -> None:
        pause = self._executor.workflow.remote_execution_settings.seconds_between_status_checks
        run_job(job)
        while job in self._refused and not self._closed.wait(pause):
            self._refused.remove(job)
            run_job(job)

    def _on_submission(self, report: Callable[..., None], submission: Any, **options: Any) -> None:
        self._submitted[submission.job] = submission
        report(submission, **options)

    def _on_success(self, report: Callable[..., None], submission: Any) -> None:
        self._submitted.pop(submission.job, None)
        report(submission)

    def _on_error(self, report: Callable[..., None], submission: Any, msg: str | None = None, **options: Any) -> None:
        was_submitted = self._submitted.pop(submission.job, None) is not None
        if not was_submitted:
            msg = self._why_not_submitted(msg or "")
            answer = self._schedulers_words(msg)
            if limit := _SUBMISSION_LIMIT.search(answer):
                self._refused.add(submission.job)
                self._tell_of_the_limit(limit[0], answer)
                return
        report(submission, msg=msg, **options)

    def _why_not_submitted(self, message: str) -> str:
        return message

    @abstractmethod
    def _schedulers_words(self, message: str) -> str:
        """Take from the message of a failed submission what the plugin has added."""

    def _tell_of_the_limit(self, limit: str, answer: str) -> None:
        has_queued_jobs = bool(self._submitted)
        if (limit, has_queued_jobs) in self._told_limits:
            return
        self._told_limits.add((limit, has_queued_jobs))
        if has_queued_jobs:
            advice = "The rest wait here until it takes more. To stay within its limit, lower `jobs` in the profile."
        else:
            advice = (
                "None of this run's jobs is queued. Unless other jobs fill the queue, the account or the partition "
                "may be missing or wrong: press Ctrl-C, and set them in the profile. Until then the run keeps trying."
            )
        quote = textwrap.indent(answer.strip(), "  ")
        self._say(f"The scheduler refused a job:\n{quote}\n{advice}")

    def _shut_down(self, shutdown: Callable[[], None]) -> None:
        self._closed.set()
        shutdown()

    def _cancel(self) -> None:
        self._closed.set()
        self._say("Cancelling this run's jobs.")
        # A second Ctrl-C must stop neither this nor the command that it starts.
        is_main_thread = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main_thread else None
        try:
            self._cancel_jobs()
        finally:
            if is_main_thread:
                signal.signal(signal.SIGINT, handler)
        # The executor would wait for the thread that asks for the jobs' states, which can sleep for minutes.
        self._executor.wait_thread.join = lambda: None
        self._executor.shutdown()

    @abstractmethod
    def _cancel_jobs(self) -> None: ...

    def _run_to_cancel(self, command: list[str]) -> None:
        try:
            subprocess.run(command, check=True, timeout=_SECONDS_TO_CANCEL)
        except (subprocess.SubprocessError, OSError):
            self._say(f"Some jobs may still be in the queue, since this failed: {shlex.join(command)}")


class _SlurmQueue(_Queue):
    def __init__(self, executor: Any, say: Callable[[str], None]) -> None:
        super().__init__(executor, say)
        plugin: Any = sys.modules[type(executor).__module__]
        self._queries = plugin.job_status_query
        plugin.query_job_status = self._states

    async def _states(self, command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        """The plugin takes `CANCELLED by 1000` and `PREEMPTED` for running, and never gives up on a broken sacct."""
        states, seconds = await self._queries.query_job_status(command, logger)
        if states is None and command.startswith("sacct"):
            states, seconds = await self._ask_squeue(logger)
        elif command.startswith("sacct"):
            states |= await self._states_after_requeueing(states, logger)
        for job_id, state in (states or {}).items():
            if state.startswith(("CANCELLED", "PREEMPTED")):
                states[job_id] = "CANCELLED"
        return states, seconds

    async def _states_after_requeueing(self, accounted: dict[str, str], logger: Any) -> dict[str, str]:
        """sacct may still show how a job's last run ended, while squeue knows that it waits for the next."""
        doubtful = [job_id for job_id, state in accounted.items() if state.startswith(_STATES_THAT_MAY_REQUEUE)]
        if not doubtful:
            return {}
        current, _ = await self._ask_squeue(logger)
        return {job_id: current[job_id] for job_id in doubtful if current and job_id in current}

    async def _ask_squeue(self, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        squeue = self._queries.query_job_status_squeue(self._executor.run_uuid)
        return await self._queries.query_job_status(shlex.join([*shlex.split(squeue), *self._cluster_flags()]), logger)

    def _cluster_flags(self) -> list[str]:
        clusters = sorted(self._executor._submitted_job_clusters)
        return [f"--clusters={','.join(clusters)}"] if clusters else []

    def _schedulers_words(self, message: str) -> str:
        quoted = re.search(r"The error message was '(.*?)'\.\n +sbatch call:", message, re.DOTALL)
        return quoted[1] if quoted else message

    def _cancel_jobs(self) -> None:
        # The plugin submits from other threads, which would go on after the cancelling.
        self._executor._job_submission_executor.shutdown(cancel_futures=True)
        # All jobs of a run have one name, so this also finds one whose id was lost with an interrupted sbatch.
        self._run_to_cancel(["scancel", f"--name={self._executor.run_uuid}", *self._cluster_flags()])


class _GenericQueue(_Queue):
    def __init__(self, executor: Any, interrupted: threading.Event, say: Callable[[str], None], errors: Path) -> None:
        # These come first, so that they are wrapped around one try at a submission and not around the waiting.
        _wrap(executor, "run_job", self._submit_once)
        _wrap(executor, "check_active_jobs", self._check)
        super().__init__(executor, say)
        self._interrupted = interrupted
        self._errors = errors
        errors.touch()
        # The command outlasts a Ctrl-C, so that its job can be cancelled. The plugin does not read its errors.
        self._settings.submit_cmd = f"trap '' INT; exec 2>{shlex.quote(str(errors))}; {self._settings.submit_cmd}"
        if self._settings.status_cmd:
            self._settings.status_cmd = self._settings.status_cmd.replace(_OLD_JOB_QUERY, _JOB_QUERY)

    def _submit_once(self, run_job: Callable[[Any], None], job: Any) -> None:
        self.is_submitting = True
        try:
            run_job(job)
        finally:
            self.is_submitting = False
        if job in self._submitted and (warnings := self._errors.read_text(errors="replace").strip()):
            self._say(warnings)
        if self._interrupted.is_set():
            raise KeyboardInterrupt

    def _why_not_submitted(self, message: str) -> str:
        return message + self._errors.read_text(errors="replace")

    def _schedulers_words(self, message: str) -> str:
        return re.sub(r"^Error submitting jobscript .*\n", "", message)

    async def _check(self, check: Callable[..., AsyncIterator[Any]], submissions: list[Any]) -> AsyncIterator[Any]:
        """The plugin raises an error of its own when Ctrl-C kills the status command."""
        try:
            async for submission in check(submissions):
                yield submission
        except UnboundLocalError:
            if not self._interrupted.wait(1):
                raise

    def _cancel_jobs(self) -> None:
        """The plugin would give the command just two seconds."""
        submissions = list(self._submitted.values())
        job_ids = [submission.external_jobid for submission in submissions if submission.external_jobid]
        if job_ids and not self._settings.cancel_cmd:
            self._say(f"The profile has no command to cancel jobs, so these stay in the queue: {' '.join(job_ids)}")
            return
        at_a_time = self._settings.cancel_nargs or 1000
        for command, its_ids in _cancel_commands(self._settings.cancel_cmd, job_ids).items():
            for first in range(0, len(its_ids), at_a_time):
                self._run_to_cancel([*command, *its_ids[first : first + at_a_time]])


def _cancel_commands(program: str, job_ids: list[str]) -> dict[tuple[str, ...], list[str]]:
    """Give each command with its jobs. scancel cannot read the `123;cluster` of sbatch, but a user's script may."""
    commands: dict[tuple[str, ...], list[str]] = {}
    for job_id in job_ids:
        number, _, cluster = job_id.partition(";")
        if cluster and Path(program).name == "scancel":
            commands.setdefault((program, f"--clusters={cluster}"), []).append(number)
        else:
            commands.setdefault((program,), []).append(job_id)
    return commands
