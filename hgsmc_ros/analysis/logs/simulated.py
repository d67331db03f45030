"""The folder that `hgsmc simulate` leaves, as a recording."""

import zipfile
from pathlib import Path

import numpy as np

from hgsmc_ros import limits
from hgsmc_ros.analysis.bags.opening import Opening, Request
from hgsmc_ros.analysis.bags.tables import Table
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import note_input
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor

SIGNALS, PARAMETERS = FILES = "signals.npz", "parameters.yaml"
_STATES = "q", "v", "effort"
_OTHERS = "command", "q_ref", "sliding", "gain", "estimate", "disturbance", "link"


def write(run: Run, experiment: Experiment, folder: Path) -> None:
    """Write the `FILES`. The signals go with the model and the gains that were in force."""
    assert run.settings and run.arm
    (folder / PARAMETERS).write_text(experiment.to_yaml(), encoding="utf-8")
    settings = Announcement(run.settings, run.joints).to_text(run.arm)
    about = {"joints": run.joints, "settings": settings, "notes": np.array(run.notes, str)}
    np.savez_compressed(folder / SIGNALS, **about, **run.signals())  # type: ignore[arg-type]


def read(name: str, path: Path, request: Request) -> Run:
    """The run in a `SIGNALS` file, or InputError."""
    note_input(path, path.with_name(PARAMETERS))
    table, about = _load(path)
    notes = about.get("notes", [])
    try:
        settings = _settings(path, about.get("settings", []))
    except InputError as error:
        settings = None
        notes.append(f"The simulation's settings could not be read: {error}.")
    opening = Opening(request, settings.arm if settings else None, notes)
    recorded = tuple(table.names)
    opening.rename([table], [table])
    run, timeline = opening.run(name, [table], _STATES)
    for signal in _OTHERS:
        if (values := table.take(signal, run.joints)) is not None:
            setattr(run, signal, values[timeline.rows])
    run.settings = settings if run.joints == recorded else None
    return run


def _settings(path: Path, announced: list[str]) -> ControllerSettings:
    if announced:
        return Announcement.from_text(announced[0], "settings").settings
    return Supervisor(Experiment.load([path.with_name(PARAMETERS)]).controller).settings


def _load(path: Path) -> tuple[Table, dict[str, list[str]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > (most := min(limits.unpacked_bytes(path.stat().st_size), limits.SIGNALS_BYTES)):
            raise ValueError(f"it unpacks to more than the limit of {most / limits.MB:.0f} MB")
        with np.load(path) as file:
            words = (name for name in ("joints", "settings", "notes") if name in file)
            about = {name: np.atleast_1d(file[name]).astype(str).tolist() for name in words}
            joints, times = about["joints"], np.rint(1e9 * file["t"]).astype(np.int64)
            table = Table(joints, len(joints), len(times), np.float64)
            table.append(times, times, {x: file[x] for x in _STATES + _OTHERS if x in file})
    except MemoryError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have their own.
        raise InputError(f"not the signals of hgsmc simulate ({error})") from None
    return table, about
