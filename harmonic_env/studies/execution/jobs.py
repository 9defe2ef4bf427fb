"""A job, and how any process calls one."""

import warnings
from collections.abc import Callable, Generator, Mapping
from typing import TypeAlias, TypeVar

from harmonic_env.theory.guarantees import NoGuaranteeWarning

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
Jobs: TypeAlias = Mapping[Key, Callable[[], Outcome]]
Finished: TypeAlias = Generator[tuple[Key, Outcome], None, None]
Setup: TypeAlias = Callable[[], object]


def call(job: Callable[[], Outcome]) -> Outcome:
    import scipy.linalg  # noqa: F401 - loads the kernels' BLAS, so that the limit reaches it
    from threadpoolctl import threadpool_limits

    # BLAS may split a sum differently for each number of threads; one thread gives one answer.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NoGuaranteeWarning)
        return job()
