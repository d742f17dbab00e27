"""One process that does the long jobs. It stays up between them, so only the first pays for importing and loading."""

import multiprocessing
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal

from ctblocks.errors import CtblocksError, InputError, noting
from ctblocks.inputs.confinement import confined_to
from ctblocks.inputs.plugins import load_plugin, plugin_files
from ctblocks.studies.workers import Progress, serve_parent

Work = Callable[[Progress], Any]


@dataclass
class Job:
    """`result` is what `finish` made of the work's own. `updates` counts the changes, for those who wait."""

    state: Literal["running", "done", "failed", "cancelled"] = "running"
    done: int = 0
    total: int = 0
    error: str = ""
    result: Any = None
    updates: int = 0


class Worker:
    """Its jobs can read only under `folders`."""

    def __init__(self, folders: tuple[Path, ...]) -> None:
        self._folders, self._changed = folders, threading.Condition()
        self._process: Any = None
        self._job: Job | None = None

    def warm(self) -> None:
        """Start the process ahead of the first job."""
        with self._changed:
            if self._process is None or not self._process.is_alive():
                context = multiprocessing.get_context("spawn")
                self._pipe, other_end = context.Pipe()
                self._process = context.Process(
                    target=_serve, args=(other_end, self._folders, plugin_files()), daemon=True
                )
                self._process.start()
                other_end.close()

    def start(self, work: Work, finish: Callable[[Any], Any], clean_up: Callable[[], object] = lambda: None) -> Job:
        """`work` must pickle. Here, `finish` is given its result, or else `clean_up` is called."""
        with self._changed:
            if self._job and self._job.state == "running":
                raise InputError("another run is under way", "Wait for it, or cancel it")
            self.warm()
            self._job = job = Job()
            threading.Thread(target=self._follow, args=(job, work, finish, clean_up), daemon=True).start()
            return job

    def wait(self, job: Job, updates: int, seconds: float | None = None) -> None:
        """Until the job has changed more than `updates` times, or has ended."""
        with self._changed:
            self._changed.wait_for(lambda: job.updates > updates or job.state != "running", seconds)

    def cancel(self) -> None:
        """Compiled code cannot be interrupted, so the process is ended."""
        with self._changed:
            if (job := self._job) and job.state == "running":
                self.close()
                self._changed.wait_for(lambda: job.state != "running")

    def close(self) -> None:
        with self._changed:
            if process := self._process:
                self._process = None
                process.kill()
                process.join()

    def _follow(self, job: Job, work: Work, finish: Callable[[Any], Any], clean_up: Callable[[], object]) -> None:
        pipe = self._pipe
        try:
            pipe.send(work)
            while (news := pipe.recv())["state"] == "running":
                self._update(job, news)
        except (EOFError, OSError):
            died = {"state": "failed", "error": "the run's process ended. It may have run out of memory."}
            news = {"state": "cancelled"} if self._process is None else died
        except Exception as error:  # A plugin's own kind of signal may not unpickle.
            news = {"state": "failed", "error": f"{type(error).__name__}: {error}"}
        if news["state"] == "done":
            news["result"] = finish(news["result"])
        else:
            clean_up()
        self._update(job, news)

    def _update(self, job: Job, news: dict[str, Any]) -> None:
        with self._changed:
            vars(job).update(news, updates=job.updates + 1)
            self._changed.notify_all()


def _serve(pipe: Connection, folders: tuple[Path, ...], plugins: tuple[Path, ...]) -> None:
    serve_parent()
    import ctblocks.editor.running.jobs  # noqa: F401  (while the user is still looking at the diagram)

    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(pipe.recv(), pipe, folders, plugins))


def _attempt(work: Work, pipe: Connection, folders: tuple[Path, ...], plugins: tuple[Path, ...]) -> dict[str, Any]:
    try:
        for plugin in plugins:
            load_plugin(plugin)
        with confined_to(*folders), noting(quietly=True):
            result = work(lambda done, total: pipe.send({"state": "running", "done": done, "total": total}))
    except CtblocksError as error:
        return {"state": "failed", "error": str(error)}
    except MemoryError:
        return {"state": "failed", "error": "there is not enough memory. Use a shorter record or a lower sample rate."}
    except Exception as error:  # A plugin's own, which must not end the editor.
        return {"state": "failed", "error": f"{type(error).__name__}: {error}"}
    return {"state": "done", "result": result}
