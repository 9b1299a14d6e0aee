"""Replaying many recordings at once, with a summary of each."""

import os
import pickle
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from ..common.errors import TripcoreError, system_cause
from ..common.files import discard_drafts
from ..common.pool import Pool
from ..common.user_code import absolute, blamed
from ..settings.relay import RelaySettings
from .progress import progress_bar
from .relay import read_settings, replay_relay
from .replay import MismatchError, Replay, replay_recording, summarise
from .replay.board import check_engine
from .replay.output.paths import Outputs, check_outputs
from .replay.run import choose_methods
from .replay.settings import listed_methods
from .replay.waves import check_vcd_engine, waves_to
from .search import Name, search, stem

__all__ = ["find_recordings", "replay_archive"]

Summary = dict[str, Any]


def find_recordings(sources: Name | Iterable[Name]) -> list[Path]:
    """The files named, and the recordings in each folder or archive named, in order of name.

    Results that tripcore wrote are left out, unless they are named.
    """
    return search(sources).recordings


def replay_archive(
    sources: Name | Iterable[Name],
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    settings: RelaySettings | Name | None = None,
    csv: Name | None = None,
    comtrade: Name | None = None,
    report: Name | None = None,
    vcd: Name | None = None,
    progress: bool = False,
    **options: Any,
) -> list[Summary]:
    """The summary of each recording in `sources`, which are files and folders.

    The work goes to `executor`, whose workers must see the same paths; by default, to `jobs`
    processes, or one a core. `options` are those of `replay_recording`, or with `settings`, of
    `replay_relay`. `csv`, `comtrade`, `report` and `vcd` name folders for each recording's files.

    Each summary has a `status`: `ok`, `failed` or `mismatch`. The last two stop nothing else, and
    have only `file` and `error` besides. A recording whose task is cancelled, or whose worker
    dies, has failed.
    """
    found = search(sources)
    paths = found.recordings
    outputs = plan_outputs(paths, csv=csv, comtrade=comtrade, report=report)
    named = settings.source.file if isinstance(settings, RelaySettings) else settings
    written = (path for each in outputs for path in each.paths)
    check_outputs(written, [*paths, *map(Path, filter(None, [named]))])
    # What is wrong for every recording is said once.
    check_engine(options.get("engine", "rtl"), options.get("port"))
    if vcd:
        check_vcd_engine(options.get("engine", "rtl"))
    if options.get("methods") is not None:
        options["methods"] = listed_methods(options["methods"])
    replay: Callable[[Path], Replay] = partial(replay_recording, **options)
    if settings:
        if not isinstance(settings, RelaySettings):
            changes = {key: options.get(key) for key in ("method", "parameters")}
            settings = read_settings(settings, **changes)
        replay = partial(replay_relay, settings=settings, any_names=True, **options)
    else:
        choose_methods(options.get("methods"), options.get("loops"), options.get("parameters"))
        if methods := options.get("methods"):
            options["methods"] = [absolute(x) if isinstance(x, str) else x for x in methods]
            replay = partial(replay_recording, **options)
    for note in found.notes:
        warnings.warn(note, stacklevel=2)
    tasks = [
        _Task(replay, path, path.absolute(), each.absolute(), waves)
        for path, each, waves in zip(paths, outputs, _waveforms(paths, vcd), strict=True)
    ]
    summaries: dict[_Task, Summary] = {}
    try:
        with progress_bar(f"replaying {len(tasks)} recordings", len(tasks), show=progress) as done:
            if executor:
                _gather(executor, tasks, summaries, done)
            elif (
                len(tasks) > 1 and not options.get("port") and _can_be_sent(options.get("methods"))
            ):
                _on_own_processes(tasks, jobs or _cores(), summaries, done)
            else:
                for task in tasks:
                    summaries[task] = task()
                    done(1)
    finally:
        for task in tasks:
            if task not in summaries or "error" in summaries[task]:
                task.clean_up()
    return [summaries[task] for task in tasks]


def plan_outputs(paths: Sequence[Path], **folders: Name | None) -> list[Outputs]:
    """Each recording's outputs, laid out in `folders` as the recordings are in theirs."""
    if not paths or not any(folders.values()):
        return [Outputs()] * len(paths)
    suffixes = {"csv": ".csv", "comtrade": ".cfg", "report": ".html"}
    return [
        Outputs(**{k: Path(at, f"{name}{suffixes[k]}") for k, at in folders.items() if at})
        for name in _output_names(paths)
    ]


def _waveforms(paths: Sequence[Path], folder: Name | None) -> Sequence[Path | None]:
    """A folder for each recording, or the second waveform of `a` would be the first of `a-2`."""
    if not (paths and folder):
        return [None] * len(paths)
    return [Path(folder, name, "run.vcd").absolute() for name in _output_names(paths)]


def _output_names(paths: Sequence[Path]) -> list[Path]:
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 - links keep their names
    top = os.path.commonpath([path.parent for path in whole])
    stems = Counter(map(stem, whole))
    return [(p if stems[stem(p)] > 1 else p.with_suffix("")).relative_to(top) for p in whole]


@dataclass(frozen=True, eq=False)
class _Task:
    """One recording's replay. Its paths are absolute, as a worker may be in another folder."""

    replay: Callable[[Path], Replay]
    given: Path
    path: Path
    outputs: Outputs
    vcd: Path | None = None

    def __call__(self) -> Summary:
        try:
            with waves_to(self.vcd, "rtl"), blamed():
                result = self.replay(self.path)
            summary = summarise(result)
            self.outputs.write(result)
        except Exception as error:  # Even a bug that one file meets must not stop an archive.
            return _failure(self, error)
        notes = [self.as_given(note) for note in summary["warnings"]]
        summary |= {"report": str(self.outputs.report)} if self.outputs.report else {}
        return {"status": "ok"} | summary | {"file": str(self.given), "warnings": notes}

    def as_given(self, message: str) -> str:
        """`message`, with the recording's files named as the caller named them."""
        whole, given = (str(path.parent / path.stem) for path in (self.path, self.given))
        return message.replace(whole, given)

    def clean_up(self) -> None:
        for path in self.outputs.paths:
            discard_drafts(path)


def _can_be_sent(methods: object) -> bool:
    """Whether a worker can be given a user's methods. A lambda or a built core cannot be sent."""
    try:
        pickle.loads(pickle.dumps(methods))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return False
    return True


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_own_processes(
    tasks: Sequence[_Task],
    jobs: int,
    summaries: dict[_Task, Summary],
    done: Callable[[int], object],
) -> None:
    with Pool(min(jobs, len(tasks))) as pool:
        lost = _gather(pool, tasks, summaries, done)
    # A process killed for its memory takes its whole pool with it. Trying them in turn, on one
    # process, the first to be lost is the cause.
    while lost:
        for task in lost:
            task.clean_up()
        with Pool(1) as pool:
            lost = _gather(pool, lost, summaries, done)[1:]


def _gather(
    executor: Executor,
    tasks: Sequence[_Task],
    summaries: dict[_Task, Summary],
    done: Callable[[int], object],
) -> list[_Task]:
    """Put each task's summary in `summaries`, and give the tasks that a broken executor lost."""
    futures: dict[Future[Summary], _Task] = {}
    # `as_completed` would wait for ever on a future that its executor's shutdown cancelled.
    ended: SimpleQueue[Future[Summary]] = SimpleQueue()
    lost = set()
    try:
        for task in tasks:
            try:
                future = executor.submit(task)
            except RuntimeError as refusal:  # The executor is broken, or shut down.
                future = Future()
                future.set_exception(refusal)
            futures[future] = task
            future.add_done_callback(ended.put)
        for _ in tasks:
            future = ended.get()
            task = futures[future]
            error = CancelledError() if future.cancelled() else future.exception()
            summaries[task] = _failure(task, error) if error else future.result()
            if isinstance(error, BrokenExecutor):
                lost.add(task)
            else:
                done(1)
    finally:
        for future in futures:
            future.cancel()
    return [task for task in tasks if task in lost]


def _failure(task: _Task, error: BaseException) -> Summary:
    if isinstance(error, CancelledError):
        cause = "its replay was cancelled"
    elif isinstance(error, TripcoreError):
        cause = str(error)
    else:
        cause = system_cause(error) or f"unexpected {type(error).__name__}: {error}"
    if not cause.startswith(str(task.path.parent / task.path.stem)):
        cause = f"{task.path}: {cause}"
    return {
        "status": "mismatch" if isinstance(error, MismatchError) else "failed",
        "file": str(task.given),
        "error": task.as_given(cause),
    }
