"""The manual agrees with the code."""

import re
import runpy
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def test_the_parameter_page_is_up_to_date():
    expected = runpy.run_path(str(ROOT / "docs/generate.py"))["parameters_page"]()
    assert (ROOT / "docs/parameters.md").read_text("utf-8") == expected, "run make docs"


def test_every_link_leads_to_a_file():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_readmes_python_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))[1], names)
    assert np.all(names["torque"] > 0)
