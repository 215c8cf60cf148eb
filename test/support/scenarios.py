"""Scenarios written in place."""

from functools import cache
from pathlib import Path

from unpredictable_ros import design_table
from unpredictable_ros.noise.table import table_to_document
from unpredictable_ros.scenario.file import scenario_from_document


@cache
def uniform_table(hold, sigma=0.5):
    return table_to_document(design_table(period=hold, sigma=[sigma] * 2, radius=1e-3 * hold**2, method="uniform"))


def scenario(table="reference", **document):
    """`table` is a shipped name or a table's document."""
    tables = {"table": table} if isinstance(table, str) else {"tables": {"own": table}, "table": "own"}
    robots = {} if "formation" in document else {"robots": [{}]}
    return scenario_from_document({"period": 1, **tables, **robots, **document}, Path())
