"""Evaluating a sweep's points in processes of their own, on this machine or under Dask.

A worker is a new interpreter that reads tasks and writes outcomes as lines of JSON. So a crash costs one
point, the caller's script is never imported again, and points share no state even on a threaded Dask worker.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from typing import Any

from vlasov_circuits.errors import CheckError, InputError, import_extra

Job = Mapping[str, Any]
"""A task's fields under "task", and the "fingerprint" that its inputs must have."""

Outcome = dict[str, Any]
"""A "status" of ok or failed, a "message", and the command's record as "result"."""

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")
_CONNECTION_SECONDS = 10


def _failure(message: str) -> Outcome:
    return {"status": "failed", "message": message, "result": None}


def _evaluate(job: Job) -> Outcome:
    import vlasov_circuits
    from vlasov_circuits.inputs.problem_file import read_settings
    from vlasov_circuits.sweeps.points import Task

    task = Task(**job["task"])

    def check_inputs() -> None:
        if task.fingerprint(read_settings(task.source)) != job["fingerprint"]:
            raise InputError("the worker's problem file, data or version is not the one the sweep began with")

    # A cluster may lack the folder, and needs none for a bundled example.
    with suppress(OSError):
        os.chdir(task.folder)
    check_inputs()
    options = vlasov_circuits.Options(**task.options)
    problem = vlasov_circuits.load_problem(task.source, task.overrides)
    if task.command == "run":
        record = vlasov_circuits.run(problem, options, seed=task.seed).as_dict()
    else:
        record = vlasov_circuits.estimate(problem, options).as_dict()
    check_inputs()
    # These depend on what earlier points have imported. The sweep lists the versions once.
    del record["versions"]
    return {"status": "ok", "message": "; ".join(record["warnings"]), "result": record}


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    replies = os.fdopen(os.dup(1), "w")
    # Whatever a library prints must not be taken for a reply.
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            jobs.put(line)
        # The pipe closes however the parent ends, even in the middle of a point.
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            reply = json.dumps(_evaluate(json.loads(jobs.get())), allow_nan=False)
        except (InputError, CheckError) as error:
            reply = json.dumps(_failure(str(error)))
        except Exception as error:
            reply = json.dumps(_failure(f"{type(error).__name__}: {error}"))
        try:
            print(reply, file=replies, flush=True)
        except OSError:
            os._exit(0)


class _Worker:
    """One process, started on first use and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lock, self._closed = threading.Lock(), False

    def evaluate(self, job: Job) -> Outcome:
        with self._lock:
            if self._closed:
                return _failure("the sweep was stopped")
            if self._process is None or self._process.poll() is not None:
                self._release()
                self._process = _start()
            process = self._process
        assert process.stdin and process.stdout
        # ValueError is a line cut short, or a pipe that `close` has closed.
        with suppress(OSError, ValueError):
            print(json.dumps(job), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())
        process.kill()
        status = process.wait()
        cause = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        return _failure(f"the worker process {cause}" + ", perhaps for lack of memory" * (status == -9))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._release()

    def _release(self) -> None:
        if self._process is not None:
            self._process.kill()
            # Leaving the context closes the pipes and waits.
            with suppress(OSError), self._process:
                pass


def _start() -> "subprocess.Popen[str]":
    environment = dict.fromkeys(_THREAD_COUNTS, "1") | dict(os.environ)
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def locally(jobs: Mapping[str, Job], count: int | None) -> Generator[tuple[str, Outcome], None, None]:
    """Each job's key and outcome as it finishes, from `count` processes or one for each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = [_Worker() for _ in range(min(count or cores, len(jobs)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def evaluate(job: Job) -> Outcome:
        worker = idle.get()
        try:
            return worker.evaluate(job)
        except OSError as error:
            return _failure(f"cannot start a worker process: {error}")
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(max(len(workers), 1)) as threads:
        try:
            keys = {threads.submit(evaluate, job): key for key, job in jobs.items()}
            for future in as_completed(keys):
                yield keys[future], future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.close()


def _evaluate_alone(job: str) -> str:
    with closing(_Worker()) as worker:
        return json.dumps(worker.evaluate(json.loads(job)))


def on_dask(jobs: Mapping[str, Job], address: str) -> Generator[tuple[str, Outcome], None, None]:
    """The same from the Dask cluster whose scheduler is at an address."""
    distributed = import_extra("distributed", "cluster", "a sweep on a Dask cluster")
    if not jobs:
        return
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with closing(client):
        futures = client.map(_evaluate_alone, [json.dumps(job) for job in jobs.values()], pure=False)
        keys = dict(zip(futures, jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = json.loads(future.result())
            except Exception as error:
                outcome = _failure(f"Dask could not evaluate the point: {type(error).__name__}: {error}")
            yield keys[future], outcome


if __name__ == "__main__":
    _serve()
