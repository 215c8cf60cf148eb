"""The `unpredictable` command.

Each command is a file with a `SUMMARY`, `add_arguments` and `handle`. All are imported for `--help`, so they import
solvers, plotting and bag libraries only inside their functions.
"""

from ..core.threads import default_to_one_thread

# Here, since the commands' files import numpy.
default_to_one_thread()
