import gc
import os

import pytest

# The matrices here are small, and parallel test workers would fight over threads.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# glibc would hand each large temporary array back to the system, and fault its pages in again.
for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(name, str(1 << 28))


def pytest_collection_modifyitems(items):
    """The first worker starts on tests that need no kernels, so that only the second compiles them."""
    items.sort(key=lambda item: item.path.parent.name != "convex")


def pytest_collection_finish():
    """The libraries are millions of objects, which every full collection would scan again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_sessionfinish():
    gc.freeze()


@pytest.fixture
def registries():
    """Undo whatever a test registers."""
    from convexstab.convex import objectives, solvers

    saved = [(table, dict(table)) for table in (objectives.OBJECTIVES, solvers.SOLVERS)]
    yield
    for table, entries in saved:
        table.clear()
        table.update(entries)
