"""Independent tasks on all of this computer's cores, or on a Dask cluster."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError
from itertools import islice
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import get_reusable_executor

import miapp
from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.processes import serve

Task = TypeVar("Task")
Result = TypeVar("Result")

_PATIENCE_S = 10
_RESUMES = tr("The results so far are kept, and the comparison goes on from them.")


def on_cores(
    work: Callable[[Task], Result], tasks: Iterable[Task], most: int
) -> Generator[Result, None, None]:
    """Results as they come, from at most `most` processes. Closing this ends them."""
    cores = min(most, joblib.cpu_count())
    parallel = joblib.Parallel(
        cores,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,  # or patients' EEG would be left in temporary files after a kill
        initializer=serve,
        initargs=(os.getpid(),),
    )
    results = parallel(map(joblib.delayed(work), tasks))
    try:
        for result in results:  # noqa: UP028 - `yield from` would close it, with a warning
            yield result
    except BrokenExecutor as error:
        raise MiappError(
            tr("A worker was ended, perhaps for lack of memory."),
            sentences(tr("Use fewer --jobs."), _RESUMES),
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks are cancelled, as intended
            results.close()
        if cores > 1:  # joblib would keep the workers for five minutes
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def on_cluster(
    work: Callable[[Task], Result], tasks: Iterable[Task], address: str
) -> Generator[Result, None, None]:
    """Likewise from the workers of a Dask scheduler, which is left running."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        try:
            room, waiting = 2 * _threads(client, address), iter(tasks)
            running = as_completed(loop=client.loop)
            while True:
                for task in islice(waiting, room - running.count()):
                    with warnings.catch_warnings(action="ignore"):  # that trials are large
                        running.add(client.submit(work, task, pure=False))
                if running.is_empty():
                    return
                yield next(running).result()
        except (OSError, CancelledError, KilledWorker, RuntimeError) as error:
            raise MiappError(  # English: only the command uses a cluster
                f"The Dask cluster at {address} stopped working ({type(error).__name__}).",
                f"Look at its log, and start again. {_RESUMES}",
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise MiappError(  # English
            "A scheduler needs Dask, which is not installed.",
            "Install miapp[dask] with pip, or leave out --scheduler to use this computer's cores.",
        ) from error
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        return Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except Exception as error:  # each kind of wrong address has an error of its own
        raise MiappError(  # English
            f"No Dask scheduler answers at '{address}' ({error}).",
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
        ) from error


def _threads(client: Any, address: str) -> int:
    """How many tasks the cluster can run at once, if it is fit to run ours."""
    remedy = (
        f"Start `dask worker {address}` where miapp {miapp.__version__} is installed."  # English
    )
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_S)
    except TimeoutError as error:
        raise MiappError(  # English
            f"The Dask cluster at {address} has no worker.", remedy
        ) from error
    versions = client.run(_version, on_error="return")
    if others := [worker for worker, version in versions.items() if version != miapp.__version__]:
        raise MiappError(  # English
            f"The Dask worker {others[0]} lacks this version of miapp.", remedy
        )
    return sum(client.nthreads().values())


def _version() -> str:
    return miapp.__version__
