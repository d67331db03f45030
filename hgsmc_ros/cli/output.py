"""Where results go. Earlier results are replaced only with --force, and inputs never."""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from tqdm import tqdm

from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.files import inputs

_NAMING_INPUTS = "urdf", "config", "files", "bag", "bags", "refit", "trajectory"


def add_output_options(parser: argparse.ArgumentParser, metavar: str, default: str) -> None:
    """--out, --force and --json."""
    parser.add_argument(
        "--out", type=Path, metavar=metavar, help=f"default: {default}, numbered if that exists"
    )
    parser.add_argument("--force", action="store_true", help="replace earlier results in --out")
    parser.add_argument(
        "--json", action="store_true", help="print JSON, and write files only if --out is given"
    )


class Output:
    """A place for results, checked before the work starts and made only when it is done."""

    def __init__(
        self, arguments: argparse.Namespace, default: str, *names: str, beside: str = ""
    ) -> None:
        """`names` are what will be written into a folder; with none, the place is one file.

        A second file may go `beside` that one, with this ending in place of its suffix.
        """
        self._json, self._names, self._beside = arguments.json, names, beside
        self.wanted = bool(arguments.out or not arguments.json)
        self.path: Path = arguments.out or unused(Path(default), beside)
        named = (getattr(arguments, name, None) or [] for name in _NAMING_INPUTS)
        self._named = [Path(x) for y in named for x in (y if isinstance(y, list) else [y])]
        self._spare_inputs()
        if self.path.exists() and not (self.path.is_dir() if names else self.path.is_file()):
            raise InputError(f"{self.path}: --out must be a {'folder' if names else 'file'}")
        existing = next(path for path in (self.path, *self.path.resolve().parents) if path.exists())
        usable = existing == self.path or existing.is_dir()
        if self.wanted and not (usable and os.access(existing, os.W_OK)):
            raise InputError(f"{self.path}: cannot write there; choose another --out")
        if (taken := [path for path in self._targets() if path.exists()]) and not arguments.force:
            raise InputError(f"{taken[0]} exists already; choose another --out, or pass --force")

    @property
    def companion(self) -> Path:
        """The file beside the main one."""
        return self.path.with_name(self.path.stem + self._beside)

    @contextmanager
    def writing(self, *, keep_unfinished: bool = False) -> Iterator[Path]:
        """A stand-in for the folder or the file. What is written there is moved in at the end.

        After an exception earlier results stay. With `keep_unfinished`, so does what was written.
        """
        self._spare_inputs()
        home = self.path if self._names else self.path.parent
        try:
            home.mkdir(parents=True, exist_ok=True)
            with (self._kept if keep_unfinished else _temporary)(home) as stage:
                yield stage if self._names else stage / self.path.name
                if stage != home:
                    self._clear([x for x in self._targets() if not (stage / x.name).is_file()])
                    for path in stage.iterdir():
                        path.replace(home / path.name)
        except OSError as error:
            problem = error.strerror or error
            raise HgsmcError(f"{self.path}: {problem}; nothing there was replaced") from None

    def make(self) -> Path:
        """Clear the way at once, and return the folder or the file. `writing` is safer."""
        self._spare_inputs()
        self._clear(self._targets())
        (self.path if self._names else self.path.parent).mkdir(parents=True, exist_ok=True)
        return self.path

    def show(self, text: str, figures: Any) -> None:
        """Print the results for a person, or with --json for a program."""
        print(as_json(figures) if self._json else f"{text}\n\nWritten to {self.path}")

    @contextmanager
    def _kept(self, home: Path) -> Iterator[Path]:
        """Where a recording is easy to find, even if this process is killed."""
        taken = any(target.exists() for target in self._targets())
        (place := unused(home / "unfinished") if taken else home).mkdir(exist_ok=True)
        try:
            yield place
        except BaseException:
            print(f"\nWhat was recorded until then is in {place}", file=sys.stderr)
            raise
        if taken:
            place.rmdir()

    def _clear(self, targets: list[Path]) -> None:
        for target in targets:
            if target.is_dir() and not target.is_symlink():
                shutil.rmtree(target)
            else:
                target.unlink(missing_ok=True)

    def _spare_inputs(self) -> None:
        """Refuse a place that is an input, or holds one, under whatever name."""
        targets = [target for target in self._targets() if self.wanted and target.exists()]
        for given in filter(os.path.exists, (*self._named, *sorted(inputs()))):
            places = given, *given.resolve().parents
            for target in (x for x in targets if any(map(x.samefile, places))):
                raise InputError(f"{target} would replace the input {given}; choose another --out")

    def _targets(self) -> list[Path]:
        files = [self.path, self.companion] if self._beside else [self.path]
        return [self.path / name for name in self._names] or files


@contextmanager
def _temporary(home: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".hgsmc-", dir=home) as name:
        yield Path(name)


def as_json(figures: Any) -> str:
    """Strict JSON."""
    return json.dumps(figures, indent=2, allow_nan=False)


def write(path: Path, text: str, *more: str) -> None:
    """Write UTF-8 text as it is."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines((text, *more))


@contextmanager
def progress_bar(about: str, total: float = 0, unit: str = "") -> Iterator[Callable[..., None]]:
    """A function to call with the work done, and optionally the total. It draws on stderr."""
    interval = 0.1 if sys.stderr.isatty() else 5.0  # A log file should not fill up with bars.
    layout = "{l_bar}{bar}| {n:.0f}/{total:.0f}{unit} [{elapsed}<{remaining}]"
    options = {"bar_format": layout, "mininterval": interval, "leave": not sys.stderr.isatty()}
    due = time.monotonic() + 0.3  # Quick work gets no bar. Ubuntu 22.04's tqdm has no `delay`.
    bar = None
    with ExitStack() as stack:

        def update(done: float, of: float | None = None, about: str = about) -> None:
            nonlocal bar
            if bar is None:
                if time.monotonic() < due:
                    return
                size = of or total or 1
                start = {"total": size, "initial": min(done, size), "unit": f" {unit}".rstrip()}
                bar = stack.enter_context(tqdm(desc=about, **start, **options))
            bar.total, bar.desc = of or bar.total, about
            bar.update(min(done, bar.total) - bar.n)

        yield update


def unused(path: Path, beside: str = "") -> Path:
    """The path, numbered if it exists, or if the file with the ending `beside` does."""
    numbered = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(
        x
        for x in numbered
        if not (x.exists() or (beside and x.with_name(x.stem + beside).exists()))
    )
