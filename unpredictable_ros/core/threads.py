"""Keeps numerical libraries to one thread, unless the user has chosen a number.

Our matrices are small, so more threads gain nothing. They wait for each other by spinning, which on a busy machine
makes the work ten times slower.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

# Every BLAS falls back on this variable, and prefers its own.
_SHARED_VARIABLE = "OMP_NUM_THREADS"
_OWN_VARIABLES = ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def default_to_one_thread() -> None:
    """Sets the default of this process and its children. It is for our own programs, before they import numpy."""
    if not os.environ.get(_SHARED_VARIABLE):
        os.environ[_SHARED_VARIABLE] = "1"


@contextmanager
def one_thread() -> Iterator[None]:
    """Limits the loaded libraries for a while. It is for work in someone else's process, which it leaves as it was."""
    is_chosen = any(map(os.environ.get, (_SHARED_VARIABLE, *_OWN_VARIABLES)))
    # rosdep has no key for threadpoolctl, so a robot has it only as a part of scikit-learn.
    if is_chosen or not find_spec("threadpoolctl"):
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
