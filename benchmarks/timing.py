import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time

# The child reports its own peak, since getrusage would count what it inherited from this process.
_SCRIPT = """
import sys
from unpredictable_ros.cli.main import main
assert main() == 0
print(open("/proc/self/status").read())
"""


def seconds(work, repeats=1):
    """The fastest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(*words):
    """Wall time and peak memory of `unpredictable …`, imports included, with an empty cache and default threads."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    with tempfile.TemporaryDirectory() as cache:
        environment["XDG_CACHE_HOME"] = cache
        start = time.perf_counter()
        line = [sys.executable, "-c", _SCRIPT, *map(str, words)]
        done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    peak = int(re.search(r"VmHWM:\s+(\d+)", done.stdout)[1])
    return {"seconds": time.perf_counter() - start, "megabytes": peak * 1024 / 1e6}


@contextlib.contextmanager
def busy_processes(count):
    """Keeps that many other processes computing."""
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()
