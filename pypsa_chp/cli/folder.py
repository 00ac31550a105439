"""The folder `--out`: one run at a time, and never old files beside new ones."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pypsa_chp.atomic import locked
from pypsa_chp.cli.console import FAILED, OK, error, say
from pypsa_chp.errors import InputError

_LOCK = ".pypsa-chp.lock"


class Folder:
    """Takes the results of a run. A file that cannot be written is named, and loses no other."""

    def __init__(self, path: Path, results: Iterable[str]) -> None:
        self.path, self._results = path, list(results)
        self.failed: set[str] = set()
        self._dealt_with: set[str] = set()

    @property
    def exit_code(self) -> int:
        return FAILED if self.failed else OK

    def write(
        self, name: str, writer: Callable[[Path], object], outdates: Iterable[str] | None = None
    ) -> bool:
        """Call `writer` with the file's path, and return whether it succeeded.

        If so, what an earlier run has left of the files `outdates` goes. By default those are all
        the results. So the earlier results stay whole until there is a new one.
        """
        try:
            writer(self.path / name)
        except (InputError, OSError) as failure:
            self.failed.add(name)
            cause = getattr(failure, "strerror", None)
            error(f"Cannot write {self.path / name}: {cause}." if cause else str(failure))
            return False
        self._dealt_with.add(name)
        for old in self._results if outdates is None else outdates:
            if old not in self._dealt_with:
                self._dealt_with.add(old)
                self.remove(old)
        return True

    def remove(self, name: str) -> None:
        try:
            (self.path / name).unlink(missing_ok=True)
        except OSError as failure:
            error(f"{self.path / name} is out of date, and cannot be removed: {failure.strerror}.")


@contextmanager
def claimed(
    out: Path, results: Iterable[str], inputs: Iterable[Path], checkpoints: Iterable[str] = ()
) -> Iterator[Folder]:
    """Make `out` ready for the files of these names, and keep other runs from it meanwhile."""
    results = list(results)
    prepare(out, [*results, *checkpoints], inputs)
    refusal = f"Another run is writing to {out}. Wait for it, or choose another --out."
    with locked(out / _LOCK, refusal):
        yield Folder(out, results)


@contextmanager
def resumable(out: Folder, checkpoints: Iterable[str]) -> Iterator[set[str]]:
    """Yield a set for the names of the checkpoints whose work is finished.

    Those are removed after the block, if every result is on disk. The user is told of the others.
    A file that the block has not touched belongs to another run, and is left alone.
    """

    def changed_at(name: str) -> int | None:
        return file.stat().st_mtime_ns if (file := out.path / name).exists() else None

    before = {name: changed_at(name) for name in checkpoints}
    finished: set[str] = set()
    try:
        yield finished
    finally:
        own = [name for name, time in before.items() if changed_at(name) not in (None, time)]
        kept = [name for name in own if name not in finished or out.failed]
        for name in set(own).difference(kept):
            out.remove(name)
        if saved := ", ".join(str(out.path / name) for name in kept):
            say(f"The work so far is in {saved}. Run the same command to resume.")


def prepare(out: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Find out now, not after a long solve, whether the results can be written."""
    targets = [out / name for name in names]
    for source in inputs:
        for target in (out, *targets):
            if target.exists() and source.exists() and os.path.samefile(target, source):
                raise InputError(
                    f"{target} is input and is never overwritten. Choose another --out."
                )
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file, not a folder.")
    for target in filter(Path.is_dir, targets):
        raise InputError(f"{target} is a folder, so the result cannot be written there.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as failure:
        raise InputError(f"--out {out} cannot be written to: {failure.strerror}.") from failure
