"""Past a stated limit, the refusal is one line."""

import struct

import pytest

from hgsmc_ros import limits
from support.arms import TWO_LINK, chain_urdf

_HEAD = "/**:\n  ros__parameters:\n    "
_XACRO = '<robot name="a" xmlns:xacro="x">{}</robot>'


def aliases(form):
    lines = (f"a{i}: &a{i} {form.replace('?', f'*a{i - 1}')}" for i in range(1, 40))
    return "\n".join(["a0: &a0 {}", *lines])


INPUTS = {
    "empty_maps.yaml": (lambda: aliases("{x: ?, y: ?, z: ?}"), "counting aliases"),
    "merges.yaml": (lambda: aliases("{<<: [?, ?, ?]}"), "counting aliases"),
    "lists.yaml": (lambda: aliases("[?, ?, ?]"), "counting aliases"),
    "deep_aliases.yaml": (lambda: aliases("{a: {a: {a: ?}}}"), "nested deeper"),
    "circle.yaml": (lambda: "a: &a {b: *a}", "what it is part of"),
    "deep.yaml": (lambda: _HEAD + "joints: " + "[" * 900 + "]" * 900, "nested deeper"),
    "large.yaml": (lambda: _HEAD + "#" * limits.YAML_BYTES, "limit of 4 MB"),
    "deep.urdf": (lambda: "<robot>" + "<g>" * 2000, "nested deeper"),
    "joints.urdf": (lambda: chain_urdf(["revolute"] * 65), "65 joints are over the limit"),
    "links.urdf": (lambda: chain_urdf(["fixed"] * 2000), "2001 links, over the limit"),
    "endless.xacro": (lambda: _XACRO.format("${9**9**9}"), "did not finish within"),
}


@pytest.mark.parametrize("name", INPUTS)
def test_files(hgsmc, tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "XACRO_SECONDS", 1)
    text, words = INPUTS[name]
    (tmp_path / name).write_text(text())
    (line,) = hgsmc("simulate", name, status=2).splitlines()
    assert name in line and words in line


@pytest.mark.parametrize("duration", ["1e9", "1e-9"])
def test_durations(hgsmc, duration):
    message = hgsmc("simulate", TWO_LINK, "--duration", duration, status=2)
    assert "must be from 0.001 to 10000 s" in message


@pytest.mark.parametrize("how", ["chunk", "message", "file"])
def test_bags_that_unpack_to_too_much(hgsmc, tmp_path, monkeypatch, how):
    bags = pytest.importorskip("support.bags")
    message = ("/joint_states", 0, bags.joint_state(0, ["a"], [0.0] * 300_000))
    storage, compression = {"chunk": ("MCAP", "STORAGE"), "message": ("SQLITE3", "MESSAGE")}.get(
        how, ("MCAP", "FILE")
    )
    bag = bags.write_bag(tmp_path / "bag", [message], storage, compression)
    if how == "chunk":  # Its header may lie about the size.
        (file,) = bag.glob("*.mcap")
        size = file.read_bytes().partition(b"\4\0\0\0zstd")[0][-12:-4]
        file.write_bytes(file.read_bytes().replace(size, struct.pack("<Q", 100)))
    if how == "file":
        monkeypatch.setattr(limits, "unpacked_bytes", lambda packed: 2 * limits.MB)
    else:
        monkeypatch.setattr(limits, "PIECE_BYTES", 2 * limits.MB)
    assert "unpacks to more than the limit of 2 MB" in hgsmc("analyze", "bag", status=2)
