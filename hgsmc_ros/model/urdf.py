"""Reading and checking a URDF.

urdfdom logs an unreadable inertia and carries on without it, so the numbers are checked here
first, where the message can name the tag.
"""

import io
import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

from hgsmc_ros.errors import InputError, ParameterError, suggestion
from hgsmc_ros.files import read_text

MOVABLE = ("revolute", "continuous", "prismatic")
_JOINT_TYPES = (*MOVABLE, "fixed", "floating", "planar")
_INERTIA = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


@dataclass(frozen=True)
class Joint:
    """A joint as the URDF declares it. A limit that it does not give is infinite."""

    name: str
    type: str
    parent: str
    child: str
    lower: float
    upper: float
    velocity: float
    effort: float
    """Zero where the URDF gives none."""
    damping: float
    friction: float
    mimics: str | None


def assignments(items: Sequence[str], parameter: str) -> dict[str, str]:
    """Split a list of ``name:=value``."""
    for item in items:
        if ":=" not in item:
            raise ParameterError(parameter, f"expected name:=value, not '{item}'")
    return dict(item.split(":=", 1) for item in items)


def read_urdf(path: Path, xacro_args: Sequence[str] = ()) -> str:
    """The text of a URDF file, expanded first if it uses xacro."""
    text = read_text(path).strip()
    if "<xacro:" not in text and path.suffix != ".xacro":
        return text
    mappings = assignments(xacro_args, "xacro_args")
    import xacro  # noqa: PLC0415  (most arms do without it)

    try:
        with redirect_stderr(io.StringIO()):
            return str(xacro.process_file(str(path), mappings=mappings).toxml())
    except Exception as error:  # xacro lets through whatever its expressions raise
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: xacro failed: {cause} (arguments go in xacro_args)") from None


class Description:
    """A checked URDF: its joints by name, and XML that Pinocchio reads without surprises."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        try:
            self._robot = ET.fromstring(text.lstrip("\ufeff").strip())
        except ET.ParseError as error:
            raise self._error(f"not valid XML: {error}") from None
        for element in self._robot.iter():
            element.tag = element.tag.rpartition("}")[2]
        if self._robot.tag != "robot":
            raise self._error(f"not a URDF: the root element is <{self._robot.tag}>, not <robot>")
        self.links = self._names("link")
        self._names("joint")
        for link in self._robot.findall("link"):
            self._check_inertial(link)
        joints = map(self._read_joint, self._robot.findall("joint"))
        self.joints = {joint.name: joint for joint in joints}
        self._check_tree()

    def arm_joints(self) -> set[str]:
        """The movable joints, less mimic joints and the gripper joints that drive them."""
        movable = [joint for joint in self.joints.values() if joint.type in MOVABLE]
        drivers = {joint.mimics for joint in movable}
        return {
            joint.name
            for joint in movable
            if joint.mimics is None
            and (joint.name not in drivers or self._carries_free_joint(joint.child))
        }

    def rotor_inertia(self, joint: str) -> float:
        """What a joint's <transmission> says that its rotor weighs at the joint; else zero."""
        for transmission in self._robot.findall("transmission"):
            if [each.get("name") for each in transmission.findall("joint")] == [joint]:
                try:
                    motor = float(transmission.findtext(".//motorInertia", "0"))
                    inertia = (
                        motor * float(transmission.findtext(".//mechanicalReduction", "1")) ** 2
                    )
                except (ValueError, OverflowError):
                    continue  # Nothing else reads these tags, so they must not stop the arm.
                return inertia if 0 < inertia < math.inf else 0.0
        return 0.0

    def check_choice(self, names: Sequence[str]) -> None:
        """Refuse a `joints` list that names something that cannot be controlled."""
        movable = [joint.name for joint in self.joints.values() if joint.type in MOVABLE]
        for name in names:
            if name not in movable:
                raise ParameterError(
                    "joints",
                    f"{self.source} has no movable joint '{name}'{suggestion(name, movable)}; "
                    f"it has {', '.join(movable) or 'none'}",
                )
            if names.count(name) > 1:
                raise ParameterError("joints", f"'{name}' is listed twice")
            if driver := self.joints[name].mimics:
                raise ParameterError("joints", f"'{name}' only mimics '{driver}'; leave it out")

    def dynamics_xml(self) -> str:
        """Links and joints alone, with one coordinate for every movable joint.

        Continuous joints become revolute, because Pinocchio would give them a sine and a cosine.
        """
        robot = ET.Element("robot", name="arm")
        for link in self._robot.findall("link"):
            ET.SubElement(robot, "link", name=link.attrib["name"]).extend(link.findall("inertial"))
        for element in self._robot.findall("joint"):
            joint = self.joints[element.attrib["name"]]
            kind = "revolute" if joint.type == "continuous" else joint.type
            copy = ET.SubElement(
                robot, "joint", name=joint.name, type=kind if kind in MOVABLE else "fixed"
            )
            copy.extend(e for e in element if e.tag in ("origin", "axis", "parent", "child"))
            ET.SubElement(copy, "limit", lower="-1", upper="1", effort="1", velocity="1")
        return ET.tostring(robot, encoding="unicode")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")

    def _names(self, tag: str) -> list[str]:
        names = [element.get("name", "") for element in self._robot.findall(tag)]
        for name in names:
            if not name:
                raise self._error(f"a <{tag}> has no name")
            if names.count(name) > 1:
                raise self._error(f"there are two {tag}s named '{name}'")
        return names

    def _numbers(self, owner: ET.Element, path: str, key: str, count: int = 1) -> list[float]:
        """The numbers in an attribute, none if it is absent. Rewrites them in plain form."""
        element = owner.find(path)
        if element is None or key not in element.attrib:
            return []
        try:
            numbers = [float(word) for word in element.attrib[key].split()]
        except ValueError:
            numbers = []
        valid = (lambda x: not math.isnan(x)) if path == "limit" else math.isfinite
        if len(numbers) != count or not all(map(valid, numbers)):
            raise self._error(
                f"{owner.tag} '{owner.get('name')}': <{element.tag} {key}=\"{element.get(key)}\"> "
                f"is not {'a number' if count == 1 else f'{count} numbers'}"
            )
        element.set(key, " ".join(map(repr, numbers)))
        return numbers

    def _check_inertial(self, link: ET.Element) -> None:
        if link.find("inertial") is None:
            return
        for key in ("xyz", "rpy"):
            self._numbers(link, "inertial/origin", key, 3)
        for tag, key in [("mass", "value"), *(("inertia", key) for key in _INERTIA)]:
            numbers = self._numbers(link, f"inertial/{tag}", key)
            if not numbers:
                raise self._error(f"link '{link.get('name')}': <inertial> lacks <{tag} {key}>")
            if numbers[0] < 0 and key in ("value", "ixx", "iyy", "izz"):
                raise self._error(f"link '{link.get('name')}': <{tag} {key}> is negative")

    def _read_joint(self, element: ET.Element) -> Joint:
        name, kind = element.attrib["name"], element.get("type", "")
        if kind not in _JOINT_TYPES:
            raise self._error(f"joint '{name}': type '{kind}' is none of {', '.join(_JOINT_TYPES)}")

        def word(tag: str, key: str) -> str | None:
            return next((child.get(key) for child in element.findall(tag)), None)

        def number(tag: str, key: str) -> float:
            return next(iter(self._numbers(element, tag, key)), 0.0)

        parent, child = word("parent", "link") or "", word("child", "link") or ""
        for role, link in (("parent", parent), ("child", child)):
            if link not in self.links:
                raise self._error(f"joint '{name}': its {role} link '{link}' does not exist")
        for key in ("xyz", "rpy"):
            self._numbers(element, "origin", key, 3)
        if kind in MOVABLE and self._numbers(element, "axis", "xyz", 3) == [0, 0, 0]:
            raise self._error(f"joint '{name}': <axis> is zero")
        lower, upper = number("limit", "lower"), number("limit", "upper")
        if lower > upper:
            raise self._error(f"joint '{name}': <limit lower> is above <limit upper>")
        if kind == "continuous" or lower == upper:
            lower, upper = -math.inf, math.inf
        damping, friction = number("dynamics", "damping"), number("dynamics", "friction")
        if min(damping, friction) < 0:
            raise self._error(f"joint '{name}': <dynamics> has negative damping or friction")
        velocity = number("limit", "velocity")
        return Joint(
            name=name,
            type=kind,
            parent=parent,
            child=child,
            lower=lower,
            upper=upper,
            velocity=velocity if velocity > 0 else math.inf,
            effort=number("limit", "effort"),
            damping=damping,
            friction=friction,
            mimics=word("mimic", "joint"),
        )

    def _check_tree(self) -> None:
        children = [joint.child for joint in self.joints.values()]
        if twice := [link for link in children if children.count(link) > 1]:
            raise self._error(f"link '{twice[0]}' is the child of two joints")
        reached = [link for link in self.links if link not in children]
        if len(reached) != 1:
            raise self._error(f"needs one root link, and has {', '.join(reached) or 'none'}")
        self.root = reached[0]
        for link in reached:
            reached.extend(joint.child for joint in self.joints.values() if joint.parent == link)
        if loose := set(self.links) - set(reached):
            raise self._error(f"links {', '.join(sorted(loose))} form a loop")

    def _carries_free_joint(self, link: str) -> bool:
        return any(
            (joint.type in MOVABLE and joint.mimics is None)
            or self._carries_free_joint(joint.child)
            for joint in self.joints.values()
            if joint.parent == link
        )
