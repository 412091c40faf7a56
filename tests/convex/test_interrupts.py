"""Ctrl-C inside each solver, on programs that would take far longer than the wait."""

import signal
import subprocess
import sys
import time

import pytest

SOLVERS = ["scip", "highs", "clarabel", "scs", "osqp"]
SCRIPT = """
import math, os, sys
import numpy as np
import clarabel, highspy, osqp, pyscipopt, scs
from scipy import sparse
from convexstab.convex.solvers import backends
from convexstab.convex.standard import branching
from convexstab.convex.standard.form import Form

parent = os.fdopen(os.dup(1), "w")
rng = np.random.default_rng(0)
rows = rng.integers(100, size=(7, 60)).astype(float)
half, ones = rows.sum(axis=1) // 2, np.ones(60)
split = Form.of(rows, half, half, linear=ones, lower=0 * ones, upper=ones, integer=ones > 0)
places = np.arange(30_000).repeat(3), (np.arange(30_000).repeat(3) + rng.integers(12, size=90_000))
band = sparse.csr_array((rng.normal(size=90_000) * 10 ** rng.uniform(-3, 3, 90_000), places))
right = band @ rng.normal(size=band.shape[1])
linear = Form.of(band, right, right, absolute=np.ones(band.shape[1]))


def announced(solver, **options):
    print("scs", file=parent, flush=True)  # it loses a signal that comes while it sets up
    return solve(solver, **options)


solve, scs.SCS.solve = scs.SCS.solve, announced
setup = osqp.OSQP.setup
osqp.OSQP.setup = lambda *data, **options: setup(*data, **options, check_termination=0)
for name in sys.argv[1:]:
    try:
        if name != "scs":
            print(name, flush=True)
        while name == "clarabel":  # it always ends within seconds
            backends.clarabel(linear, math.inf, None, None)
        if name == "scip":
            branching._scip(split, 10**12)
        else:
            getattr(backends, name)(split if name == "highs" else linear, math.inf, 10**9, None)
        print("returned", flush=True)
    except KeyboardInterrupt:
        print("interrupted", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_every_solver_gives_way_to_ctrl_c():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); signal.alarm(120)" + SCRIPT
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, *SOLVERS], **pipes) as child:
        try:
            for name in SOLVERS:
                assert child.stdout.readline() == f"{name}\n"
                time.sleep(0.25)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "interrupted\n", name
            output, errors = child.communicate()
        finally:
            child.kill()
    # SCS and OSQP cannot be kept from saying so.
    assert not output and set(errors.splitlines()) <= {"Failure:interrupted", "Solver interrupted", ""}
