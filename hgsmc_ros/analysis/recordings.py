"""Reading a recording of any kind."""

from os import PathLike
from pathlib import Path

from hgsmc_ros.analysis.bags.bag import is_storage
from hgsmc_ros.analysis.bags.contents import Progress
from hgsmc_ros.analysis.bags.load import read_run
from hgsmc_ros.analysis.bags.opening import Request
from hgsmc_ros.analysis.logs import csv_log, simulated
from hgsmc_ros.errors import InputError
from hgsmc_ros.sim.run import Run


def read_recording(
    place: str | PathLike[str],
    request: Request | None = None,
    progress: Progress = lambda done, total: None,
) -> Run:
    """A bag, a CSV log, or the results of `hgsmc simulate`."""
    path, request = Path(place), request or Request()
    if (signals := path / simulated.SIGNALS).is_file():
        path = signals
    if not path.is_file() or is_storage(path):
        return read_run(place, request, progress)
    try:
        if path.suffix == ".npz":
            return simulated.read(str(place), path, request)
        return csv_log.read(str(place), path, request, progress)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
