"""Where a node's process begins: `entry:recorder` is the program of `recorder.py`."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import partial

from ...core.threads import default_to_one_thread
from .signals import leave_at_once, on_stop_signal


def _run(module: str) -> int:
    # Importing ROS takes seconds on a busy machine. A launch that ends meanwhile must not find a death or a traceback.
    on_stop_signal(lambda *_: leave_at_once(0))
    default_to_one_thread()
    status: int = importlib.import_module(f"..{module}", __package__).main()
    return status


def __getattr__(module: str) -> Callable[[], int]:
    if module.startswith("_") or importlib.util.find_spec(f"..{module}", __package__) is None:
        raise AttributeError(f"there is no node {module!r}")
    return partial(_run, module)


if __name__ == "__main__":
    sys.exit(_run("base.host"))
