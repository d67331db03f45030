"""Every way that a bag may lie on disk."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hgsmc_ros import InputError
from hgsmc_ros.analysis.bags.load import load_run
from support.bags import float_array, joint_state, write_bag

COUNT = 3000


def counting(first=0, last=COUNT):
    noise = np.random.default_rng(0).normal(size=(COUNT, 2))
    return [
        ("/joint_states", k / 100, joint_state(k / 100, ["a", "b"], [k / 1e3, 0], noise[k]))
        for k in range(first, last)
    ]


def assert_counts(run, least=COUNT):
    assert len(run.t) >= least and run.q[:, 0].tolist() == [k / 1e3 for k in range(len(run.t))]


def storage_file(bag):
    return next(file for file in bag.iterdir() if file.suffix != ".yaml")


FORMATS = [
    ("MCAP", "NONE"),
    ("MCAP", "STORAGE"),
    ("MCAP", "FILE"),
    ("SQLITE3", "NONE"),
    ("SQLITE3", "FILE"),
    ("SQLITE3", "MESSAGE"),
]


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_folders_and_bare_files_are_read_and_left_as_they_were(tmp_path, storage, compression):
    bag = shutil.move(
        write_bag(tmp_path / "x", counting(), storage, compression), tmp_path / "a #1?%"
    )
    (bag / "metadata.yaml").write_text("wrong: [")
    before = {file: file.read_bytes() for file in bag.iterdir()}
    for path in (bag, storage_file(bag)):
        assert_counts(run := load_run(path))
        assert not run.notes
    assert {file: file.read_bytes() for file in bag.iterdir()} == before


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_what_is_whole_in_a_cut_file_is_used(tmp_path, storage, compression):
    file = storage_file(write_bag(tmp_path / "bag", counting(), storage, compression))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 7 // 10])
    assert_counts(run := load_run(file), least=COUNT // 3)
    assert f"cut short; it has {len(run.t)} messages" in run.notes[0]


def test_split_files_go_by_number_and_an_empty_last_one_is_skipped(tmp_path):
    (folder := tmp_path / "split").mkdir()
    for part in range(12):
        bag = write_bag(tmp_path / str(part), counting(250 * part, 250 * part + 250))
        storage_file(bag).rename(folder / f"split_{part}.mcap")
    (folder / "split_12.mcap").touch()
    assert_counts(run := load_run(folder))
    assert "split_12.mcap" in run.notes[0]


def edited_database(tmp_path, script):
    file = storage_file(write_bag(tmp_path / "bag", counting(), "SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)
    return file


def test_a_humble_bag_needs_no_definitions(tmp_path):
    script = "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3"
    assert_counts(load_run(edited_database(tmp_path, script)))


def test_messages_still_in_the_write_ahead_log_count(tmp_path):
    file = edited_database(
        tmp_path, "CREATE TABLE later AS SELECT * FROM messages; DELETE FROM messages"
    )
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM later"
        )
        assert_counts(load_run(shutil.copytree(file.parent, tmp_path / "crashed")))


def test_another_encoding_is_named(tmp_path):
    with pytest.raises(InputError, match="3000 messages in protobuf"):
        load_run(edited_database(tmp_path, "UPDATE topics SET serialization_format = 'protobuf'"))


def test_what_is_no_use_is_refused_with_what_was_found(tmp_path):
    (tmp_path / "texts").mkdir()
    (tmp_path / "texts/notes.txt").write_text("hello")
    (tmp_path / "old.bag").write_text("#ROSBAG V2.0")
    cases = {
        tmp_path / "gone": "no such file",
        tmp_path / "texts/notes.txt": "starts with b'hello'",
        tmp_path / "old.bag": "ROS 1 bag",
        tmp_path / "texts": "no .mcap, .db3 or .bag file; it has notes.txt",
        write_bag(tmp_path / "empty", []): "the bag is empty",
        write_bag(tmp_path / "other", [("/x", 0, float_array([1]))]): "(?s)no joint states.*/x ",
        write_bag(tmp_path / "one", counting(0, 1)): "fewer than two",
    }
    for path, message in cases.items():
        with pytest.raises(InputError, match=message):
            load_run(path)
