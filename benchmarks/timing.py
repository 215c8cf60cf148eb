import os
import subprocess
import sys
import time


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
    script = "import sys; from unpredictable_ros.cli.main import main; sys.exit(main())"
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", script, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, errors
    return {"seconds": time.perf_counter() - start, "megabytes": usage.ru_maxrss / 1000}
