"""The README's commands with no compiled kernels, and again. Run: python tests/benchmarks/first_run.py"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from yardstick import heading, row, timed, verdict, yardstick

ROOT = Path(__file__).parents[2]
COMMANDS = {
    "encode problems/programs/qaoa.qasm --code iceberg --device complete(10) --entangler rzz": 45,
    "circuit problems/five_qubit_line.toml": None,
}


def first_and_second(arguments):
    command = [sys.executable, "-m", "convexstab", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "cwd": ROOT, "capture_output": True}
        return [timed(lambda: subprocess.run(command, check=True, **options))[0] for _ in range(2)]


def main():
    heading("Command", "First run", "Yardsticks", "Second run", "Target", "")
    for command, most in COMMANDS.items():
        first, second = first_and_second(command.split())
        ratio = first / yardstick()
        met = verdict(ratio <= most) if most else ""
        row(command.split()[0], f"{first:.1f} s", f"{ratio:.0f}", f"{second:.1f} s", most or "", met)


if __name__ == "__main__":
    main()
