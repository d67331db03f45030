"""Parsing XML as leniently as urdfdom does, and within limits."""

import re
import xml.etree.ElementTree as ET
from xml.parsers import expat

from hgsmc_ros import limits

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_INSTRUCTION = re.compile(r"<\?.*?(?:\?>|\Z)", re.DOTALL)
_LONE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_VALUE = re.compile(r"""=\s*(?:"[^"]*"|'[^']*')""")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\ud800-\udfff]")


def without_comments(text: str) -> str:
    """The text with its lines where they were."""
    return _COMMENT.sub(_line_breaks, text)


def parse(text: str) -> ET.Element:
    """The root element, or ValueError. Tags keep any prefix but the root's."""
    if len(text) > limits.URDF_BYTES:
        raise ValueError(f"is larger than the limit of {limits.URDF_BYTES / limits.MB:g} MB")
    text = _CONTROL.sub(" ", _INSTRUCTION.sub(_line_breaks, without_comments(text)))
    text = text.lstrip("\ufeff")
    try:
        return _Builder().parse(text)
    except expat.ExpatError as error:
        problem = f"not valid XML: {error}"
    text = _VALUE.sub(lambda x: x[0].replace("<", "&lt;"), _LONE_AMPERSAND.sub("&amp;", text))
    try:
        return _Builder().parse("".join(text.partition("</robot>")[:2]))
    except expat.ExpatError:
        raise ValueError(problem) from None


def _line_breaks(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


class _Builder:
    """Expat without namespaces, since urdfdom knows of none."""

    def __init__(self) -> None:
        self._tree = ET.TreeBuilder()
        self._depth = self._count = 0
        self._prefix = ""

    def parse(self, text: str) -> ET.Element:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._tree.data, True
        parser.Parse(text, True)
        return self._tree.close()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._count:
            self._prefix = tag[: tag.find(":") + 1]
        self._depth, self._count = self._depth + 1, self._count + 1
        if self._depth > limits.NESTING:
            raise ValueError(f"is nested deeper than the limit of {limits.NESTING} levels")
        if self._count > limits.XML_ELEMENTS:
            raise ValueError(f"has more elements than the limit of {limits.XML_ELEMENTS}")
        self._tree.start(tag.removeprefix(self._prefix), attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._tree.end(tag.removeprefix(self._prefix))
