"""An installation that has only what rosdep supplies."""

import os

from support import ROOT

OPTIONAL = ("plotly", "rosbags", "lz4", "backports.zstd", "compression.zstd")


def hide_optional_libraries(monkeypatch, folder):
    """Make the optional libraries fail to import in every Python that is started from now on."""
    (site := folder / "stock").mkdir()
    (site / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys({OPTIONAL!r}))\n"
    )
    paths = [str(site), os.getenv("PYTHONPATH"), str(ROOT)]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
