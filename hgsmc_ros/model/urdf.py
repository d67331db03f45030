"""Reading and checking a URDF.

urdfdom logs an unreadable inertia and carries on without it, so the numbers are checked here
first, where the message can name the tag.
"""

import math
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pinocchio as pin

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError, ParameterError, suggestion
from hgsmc_ros.files import UNREADABLE
from hgsmc_ros.model import xml_tree
from hgsmc_ros.model.source import Source, assignments

__all__ = ["MOVABLE", "Description", "Joint", "assignments", "read_urdf"]
MOVABLE = ("revolute", "continuous", "prismatic")
_JOINT_TYPES = (*MOVABLE, "fixed", "floating", "planar")
_INERTIA = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_HUGE = 1e30
"""No mass or length is this large, and its square must not overflow."""


@dataclass(frozen=True)
class Joint:
    """A joint as the URDF declares it. A limit that it does not give is infinite."""

    name: str
    type: str
    parent: str
    child: str
    lower: float
    upper: float
    """With `lower`: the soft limits, where a <safety_controller> has narrower ones."""
    velocity: float
    effort: float
    """Zero where the URDF gives none."""
    damping: float
    friction: float
    mimics: str | None
    multiplier: float = 1.0
    offset: float = 0.0
    """With `multiplier`: how its position follows that of the joint that it mimics."""


def read_urdf(path: Path, xacro_args: Sequence[str] = ()) -> str:
    """The text of a URDF file, expanded first if it uses xacro."""
    return Source.read(path, xacro_args).text


class Description:
    """A checked URDF: its joints by name, and XML that Pinocchio reads without surprises."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        try:
            self._robot = xml_tree.parse(text)
        except ValueError as error:
            raise self._error(str(error)) from None
        if self._robot.tag != "robot":
            raise self._error(f"not a URDF: the root element is <{self._robot.tag}>, not <robot>")
        self.links = self._names("link")
        self._names("joint")
        for link in self._robot.findall("link"):
            self._check_inertial(link)
        joints = map(self._read_joint, self._robot.findall("joint"))
        self.joints = {joint.name: joint for joint in joints}
        self._next: dict[str, list[Joint]] = defaultdict(list)
        for joint in self.joints.values():
            self._next[joint.parent].append(joint)
        self._check_tree()

    def arm_joints(self) -> set[str]:
        """The movable joints, less mimic joints and the gripper joints that drive them."""
        movable = [joint for joint in self.joints.values() if joint.type in MOVABLE]
        drivers = {joint.mimics for joint in movable}
        return {
            joint.name
            for joint in movable
            if joint.mimics is None
            and (joint.name not in drivers or self.carries_free_joint(joint))
        }

    def carried_by(self, joint: Joint) -> list[Joint]:
        """The movable joints beyond a joint."""
        return [each for each in self._beyond(joint.child) if each.type in MOVABLE]

    def carries_free_joint(self, joint: Joint) -> bool:
        """Whether any of those is no mimic joint."""
        return any(each.mimics is None for each in self.carried_by(joint))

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
            kept = ("origin", "parent", "child", *["axis"] * (kind in MOVABLE))
            copy.extend(e for e in element if e.tag in kept and e.attrib)
            ET.SubElement(copy, "limit", lower="-1", upper="1", effort="1", velocity="1")
        return ET.tostring(robot, encoding="unicode")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")

    def _names(self, tag: str) -> list[str]:
        names = [element.get("name", "") for element in self._robot.findall(tag)]
        if len(names) > limits.LINKS:
            raise self._error(f"has {len(names)} {tag}s, over the limit of {limits.LINKS}")
        for name, count in Counter(names).items():
            if not name:
                raise self._error(f"a <{tag}> has no name")
            if UNREADABLE in name:
                raise self._error(f"the name '{name}' is in an unknown encoding; save it as UTF-8")
            if count > 1:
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
        may_be_infinite = path in ("limit", "safety_controller")
        valid = (lambda x: not math.isnan(x)) if may_be_infinite else (lambda x: abs(x) < _HUGE)
        if len(numbers) != count or not all(map(valid, numbers)):
            raise self._error(
                f"{owner.tag} '{owner.get('name')}': <{element.tag} {key}=\"{element.get(key)}\"> "
                f"is not {'a number' if count == 1 else f'{count} numbers'}"
            )
        element.set(key, " ".join(map(repr, numbers)))
        return numbers

    def _check_origin(self, owner: ET.Element, path: str) -> None:
        """Rewrites a quaternion as angles, which every version of urdfdom reads."""
        self._numbers(owner, path, "xyz", 3)
        angles, origin = self._numbers(owner, path, "rpy", 3), owner.find(path)
        if origin is None or not (quaternion := self._numbers(owner, path, "quat_xyzw", 4)):
            return
        where, size = f"{owner.tag} '{owner.get('name')}': <origin>", math.hypot(*quaternion)
        if angles:
            raise self._error(f"{where} has both rpy and quat_xyzw")
        if not size:
            raise self._error(f"{where} has a quat_xyzw of zero")
        rotation = pin.Quaternion(np.array(quaternion) / size).matrix()
        origin.set("rpy", " ".join(map(repr, pin.rpy.matrixToRpy(rotation).tolist())))
        del origin.attrib["quat_xyzw"]

    def _check_inertial(self, link: ET.Element) -> None:
        if link.find("inertial") is None:
            return
        self._check_origin(link, "inertial/origin")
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

        def number(tag: str, key: str, otherwise: float = 0.0) -> float:
            found = self._numbers(element, tag, key) if kind in MOVABLE else []
            return next(iter(found), otherwise)

        parent, child = word("parent", "link") or "", word("child", "link") or ""
        for role, link in (("parent", parent), ("child", child)):
            if link not in self.links:
                raise self._error(f"joint '{name}': its {role} link '{link}' does not exist")
        self._check_origin(element, "origin")
        if kind in MOVABLE and self._numbers(element, "axis", "xyz", 3) == [0, 0, 0]:
            raise self._error(f"joint '{name}': <axis> is zero")
        lower, upper = -math.inf, math.inf
        if kind != "continuous":
            lower, upper = number("limit", "lower"), number("limit", "upper")
            if lower > upper:
                raise self._error(f"joint '{name}': <limit lower> is above <limit upper>")
            stated = word("limit", "lower") or word("limit", "upper")
            if lower == upper == 0 and not (stated and number("limit", "effort")):
                lower, upper = -math.inf, math.inf  # Left out, or an exporter's row of zeros.
            soft_lower = number("safety_controller", "soft_lower_limit", lower)
            soft_upper = number("safety_controller", "soft_upper_limit", upper)
            if soft_lower or soft_upper:  # Exporters write two zeros for none.
                lower, upper = max(lower, soft_lower), min(upper, soft_upper)
            if lower > upper:
                raise self._error(f"joint '{name}': <safety_controller> leaves it no range")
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
            multiplier=number("mimic", "multiplier", 1.0),
            offset=number("mimic", "offset"),
        )

    def _check_tree(self) -> None:
        children = Counter(joint.child for joint in self.joints.values())
        if twice := [link for link, count in children.items() if count > 1]:
            raise self._error(f"link '{twice[0]}' is the child of two joints")
        roots = [link for link in self.links if link not in children]
        if len(roots) != 1:
            raise self._error(f"needs one root link, and has {', '.join(roots) or 'none'}")
        self.root = roots[0]
        if loose := children.keys() - {joint.child for joint in self._beyond(self.root)}:
            raise self._error(f"links {', '.join(sorted(loose))} form a loop")

    def _beyond(self, link: str) -> list[Joint]:
        found = list(self._next[link])
        for joint in found:
            found.extend(self._next[joint.child])
        return found
