"""The manual's pages, and the code that stands in them."""

import re
import shlex

from support import ROOT

PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGES[page].read_text("utf-8"))


def commands(page):
    """Each as its words, in the page's order."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def needs(words):
    """What an `hgsmc` command needs besides the reader's own files, if anything."""
    if words[1] == "watchdog" or (words[1] == "commission" and "--simulate" not in words):
        return "a robot"
    if any(word.endswith(".xacro") for word in words):
        return "a vendor's description"
    return "nodes" if words[1] in ("demo", "move", "view") else ""
