"""Getting the text of a URDF, from a plain file or through xacro."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.files import install_prefixes, locate, note_input, read_text
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.model.xml_tree import without_comments


class Source(NamedTuple):
    """A URDF's text, and what to call it in messages."""

    text: str
    name: str
    unused_arguments: Sequence[str] = ()
    """The `xacro_args` that made no difference."""

    @classmethod
    def of(cls, settings: ArmSettings) -> "Source":
        """The one that the settings name or hold."""
        if settings.urdf:
            return cls.read(locate(settings.urdf), settings.xacro_args)
        if not settings.robot_description:
            raise ParameterError("urdf", "is not set, and neither is robot_description")
        return cls(settings.robot_description, "robot_description")

    @classmethod
    def read(cls, path: Path, xacro_args: Sequence[str] = ()) -> "Source":
        """A file, expanded first if it uses xacro."""
        text = read_text(path, limits.URDF_BYTES, strict=False).strip()
        if "<xacro:" not in without_comments(text) and path.suffix != ".xacro":
            return cls(text, str(path), [item.partition(":=")[0] for item in xacro_args])
        request = [str(path), assignments(xacro_args, "xacro_args"), install_prefixes()]
        done = subprocess.run(
            [sys.executable, Path(__file__).with_name("xacro_process.py")],
            input=json.dumps([*request, limits.XACRO_SECONDS, limits.XACRO_MEMORY], default=str),
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise InputError(
                f"{path}: xacro did not finish within the limits of {limits.XACRO_SECONDS} s and "
                f"{limits.XACRO_MEMORY / limits.MB:g} MB; expand it yourself, and pass the URDF"
            )
        answer = json.loads(done.stdout)
        if "missing" in answer:
            raise ModuleNotFoundError(name=answer["missing"])
        if "problem" in answer:
            raise InputError(f"{path}: xacro failed: {answer['problem']}")
        note_input(*map(Path, answer["files"]))
        return cls(answer["text"], str(path), answer["unused"])


def assignments(items: Sequence[str], parameter: str) -> dict[str, str]:
    """Split a list of ``name:=value``."""
    for item in items:
        if ":=" not in item:
            raise ParameterError(parameter, f"expected name:=value, not '{item}'")
    return dict(item.split(":=", 1) for item in items)
