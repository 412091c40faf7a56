import os

import pytest

# The matrices here are small, and parallel test workers would fight over BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def registries():
    """Undo whatever a test registers."""
    from convexstab.convex import objectives, solvers

    saved = [(table, dict(table)) for table in (objectives.OBJECTIVES, solvers.SOLVERS)]
    yield
    for table, entries in saved:
        table.clear()
        table.update(entries)
