"""The one place where work is spread over threads or a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from asr.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Where maps run: on `jobs` threads here (default: all cores), or on the Dask scheduler at `cluster`."""

    jobs: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}; give 1 or more, or leave it out to use all cores")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `function(item)` in the order of the items. For a cluster, both must pickle."""
        items = list(items)
        jobs = self.jobs or _cores()
        with _blas().limit(limits=1):
            if self.cluster is None and (jobs == 1 or len(items) < 2):
                yield from map(function, items)
                return
            import joblib

            yield from joblib.Parallel(jobs, backend="threading", return_as="generator")(
                joblib.delayed(function)(item) for item in items
            )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  (the controller only sees libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
