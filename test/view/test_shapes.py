"""What the live page draws of a URDF."""

import numpy as np
import pytest

from hgsmc_ros import Arm
from hgsmc_ros.model.skeleton import Skeleton
from support.arms import FIVE_ARMS, urdf_of

trimesh = pytest.importorskip("trimesh", reason="needs the extra [view]")

from hgsmc_ros.view.shapes import looks_of


def visual(geometry, origin=""):
    inside = f"<visual>{origin}<geometry>{geometry}</geometry></visual>"
    return f'<robot name="r"><link name="a">{inside}</link></robot>'


@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_real_meshes_are_found_and_have_the_arms_size(name):
    looks = looks_of((path := urdf_of(name)).read_text(), [path.parent])
    sizes = [np.ptp(shape.vertices, axis=0).max() for shape in looks.shapes]
    assert not looks.missing and 0.2 < max(sizes) < 0.7
    assert 10_000 < sum(len(shape.faces) for shape in looks.shapes) < 25_000


def test_a_mesh_of_a_cloned_package_is_scaled_turned_and_moved(tmp_path):
    (folder := tmp_path / "other-name/meshes").mkdir(parents=True)
    (folder.parent / "package.xml").write_text("<package><name>arm</name></package>")
    trimesh.creation.box([100, 200, 400]).export(folder / "a.STL")
    mesh = '<mesh filename="package://arm/meshes/a.STL" scale="0.001 0.001 0.001"/>'
    origin = '<origin xyz="1 0 0" quat_xyzw="0 0 1 1"/>'
    (shape,) = looks_of(visual(mesh, origin), [tmp_path]).shapes
    assert shape.vertices.max(axis=0) == pytest.approx([1.1, 0.05, 0.2])


@pytest.mark.parametrize(
    ("geometry", "problem"),
    [
        ('<mesh filename="package://gone/a.dae"/>', "was not found"),
        ('<mesh filename="empty.stl"/>', "no triangles"),
        ('<mesh filename="notes.txt"/>', "is none of"),
        ('<box size="big"/>', "big"),
    ],
)
def test_a_shape_that_cannot_be_drawn_is_only_named(tmp_path, geometry, problem):
    (tmp_path / "empty.stl").touch()
    looks = looks_of(visual(geometry), [tmp_path])
    assert not looks.shapes and problem in looks.missing[0]


@pytest.mark.parametrize("name", FIVE_ARMS)
def test_the_bones_in_each_joints_frame_meet_the_next_joint(name, random):
    skeleton = Skeleton(arm := Arm.from_urdf(urdf_of(name), mount_rpy=[0.3, 0, 1]))
    q = random.uniform(-1, 1, arm.n)
    ends = [f.act(end) for i, f in enumerate(skeleton.frames(q)) for _, end in skeleton.bones_of(i)]
    assert np.array(ends) == pytest.approx(skeleton.points(q)[1:])
