"""Prints the oldest Python here that the package supports, for `make test-oldest`.

With --judge it says instead whether the Python that runs it is Ubuntu 22.04's.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

WANTED = (3, 10)


def oldest():
    """Looks on the path and under pyenv, whose shims fail for a version that is not selected."""
    pyenv = Path(os.getenv("PYENV_ROOT") or Path.home() / ".pyenv")
    for minor in range(WANTED[1], sys.version_info.minor):
        name = f"python3.{minor}"
        for path in filter(None, [shutil.which(name), *pyenv.glob(f"versions/*/bin/{name}")]):
            trial = subprocess.run(
                [path, "-c", "import ensurepip, venv"], capture_output=True, check=False
            )
            if trial.returncode == 0:
                return str(path)
    return sys.executable


def verdict(version):
    if version == WANTED:
        return "Python 3.10, with the libraries of Ubuntu 22.04."
    return (
        f"{'!' * 80}\nWARNING: THIS IS PYTHON {version[0]}.{version[1]}, NOT 3.10. "
        "UBUNTU 22.04'S VERSIONS ARE NOT TESTED.\n"
        f"Install Python 3.10, delete build/oldest, and run this again.\n{'!' * 80}"
    )


if __name__ == "__main__":
    print(verdict(sys.version_info[:2]) if "--judge" in sys.argv else oldest())
