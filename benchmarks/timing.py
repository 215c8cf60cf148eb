import re
import subprocess
import sys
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
    """Wall time and peak memory of `unpredictable …`, imports included."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _SCRIPT, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    peak = int(re.search(r"VmHWM:\s+(\d+)", done.stdout)[1])
    return {"seconds": time.perf_counter() - start, "megabytes": peak * 1024 / 1e6}
