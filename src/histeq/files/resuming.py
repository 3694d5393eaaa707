"""Finishing a run that was stopped: telling which files are done, and recalling what it needs.

A file that was changed in place is known by its record. Where the records cannot hold all that a
rerun needs, the rest waits in a hidden folder until the run is through.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from .. import Operation
from ..core import Step, chain, option, replacing, steps_of
from . import contents, reporting
from .failures import Failure, about, listed
from .outputs import resolved, version_of
from .pairs import Batch, FilePair
from .records import Record, operation_of
from .settings import FileSettings
from .workspaces import UNFINISHED


class Resumption:
    """What earlier runs have `replaced` in place, and what this one keeps for a later one."""

    def __init__(self, batch: Batch, record: Record, settings: FileSettings) -> None:
        self._batch, self._record, self._settings = batch, record, settings
        self._folder = batch.output / f"{UNFINISHED}{record.digest}"
        self._in_place = [pair for pair in batch.pairs if pair.is_in_place]
        self._unrecorded = [p for p in self._in_place if not contents.holds_history(p.source)]
        self.replaced: list[FilePair] = []
        if settings.skip_existing or batch.is_batch:
            self.replaced = self._find_replaced()
        for other in sorted(batch.output.glob(f"{UNFINISHED}*")) if batch.is_batch else ():
            if other != self._folder:
                advice = "It holds what a stopped run with other options needs to finish."
                reporting.tell("note", f"{other}: {advice} If that is of no use, delete it.")

    def _find_replaced(self) -> list[FilePair]:
        skips, versions = self._settings.skip_existing, self._kept_versions()
        if skips and (unknown := [p for p in self._unrecorded if self._key(p) not in versions]):
            raise Failure(
                f"{unknown[0].source}: Its format holds no record, so nothing tells whether it is "
                f"done. Write to another folder, or leave out {option('skip_existing', True)}."
            )

        def is_replaced(pair: FilePair) -> bool:
            if self._key(pair) in versions:
                return bool(versions[self._key(pair)] != version_of(pair.source))
            return self._record.asked in (contents.record_in(pair.source) or ())

        replaced = list(filter(is_replaced, self._in_place))
        if not skips and 0 < len(replaced) < len(self._in_place):
            raise Failure(
                f"{self._batch.name}: {len(replaced)} of its {len(self._in_place)} files have had "
                f"this done, and would get it twice. Pass {option('skip_existing', True)}."
            )
        return replaced if skips else []

    def to_do(self, pairs: Sequence[FilePair], record: Record) -> list[FilePair]:
        """Return the pairs that are not done. `record` is that of the steps as they will run."""
        if not self._settings.skip_existing:
            return list(pairs)
        existing = [p for p in pairs if not p.is_in_place and _has_content(p.destination)]
        found = {pair: contents.record_in(pair.destination) for pair in existing}
        others = [pair for pair, own in found.items() if not own or own.done != record.done]
        done = {*self.replaced, *existing} - set(others if self._settings.overwrite else ())
        if names := [pair.destination.name for pair in others if found[pair] and pair in done]:
            advice = f"Add {option('overwrite', True)} to do them again."
            reporting.tell(
                "note",
                f"{self._batch.output}: Skipped results of other settings or of another set of "
                f"inputs: {listed(names, 3)}. {advice}",
            )
        return [pair for pair in pairs if pair not in done]

    def fitted_steps(self) -> tuple[Step, ...]:
        """Return the steps as they were fitted to the originals, some of which are gone."""
        first, kept = self.replaced[0].source, self._folder / "operation.json"
        if kept.exists():
            with about(kept):
                return steps_of(Operation.load(kept))
        if (record := contents.record_in(first)) and record.is_whole:
            with about(first):
                return steps_of(operation_of((record.line,), first)[0])
        raise Failure(
            f"{self._batch.name}: The curve of the files that are done is too large for their "
            f"records. Apply what {option('save_operation')} or {option('save_curve')} wrote."
        )

    def original_of(self, pair: FilePair) -> Path:
        """Return a file as it was before the run, for a step that measures the whole series."""
        if pair not in self.replaced:
            return pair.source
        if not (kept := self._folder / "originals" / self._key(pair)).exists():
            raise Failure(f"{pair.source}: It is done, so the series can no longer be measured.")
        return kept

    def keep(self, steps: Sequence[Step], record: Record) -> None:
        """Put on disk what a rerun will need, before any original is replaced."""
        if not (self._in_place and self._batch.is_batch) or self.replaced:
            return
        self.forget()
        with about(self._folder):
            if record.done != record.asked and (self._unrecorded or not record.is_whole):
                self._folder.mkdir(exist_ok=True)
                chain(steps).save(self._folder / "operation.json")
            if self._unrecorded:
                self._folder.mkdir(exist_ok=True)
                versions = {self._key(p): version_of(p.source) for p in self._unrecorded}
                with replacing(self._folder / "versions.json") as temporary:
                    temporary.write_text(json.dumps(versions), "utf-8")
            for pair in self._in_place if any(step.over_time for step in steps) else ():
                _link(resolved(pair.source), self._folder / "originals" / self._key(pair))

    @property
    def is_needed(self) -> bool:
        """Whether files that failed could not be done later without what is kept."""
        return any((self._folder / name).exists() for name in ("operation.json", "originals"))

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _key(self, pair: FilePair) -> str:
        return pair.destination.relative_to(self._batch.output).as_posix()

    def _kept_versions(self) -> dict[str, list[int]]:
        if not (self._unrecorded and (file := self._folder / "versions.json").exists()):
            return {}
        with about(file):
            return dict(json.loads(file.read_bytes()))


def _has_content(path: Path) -> bool:
    """A power cut can leave a new file empty."""
    return path.is_dir() or (path.exists() and path.stat().st_size > 0)


def _link(original: Path | str, copy: Path | str) -> None:
    """Give a file or a store a second name, or copy it where the file system has no links."""
    Path(copy).parent.mkdir(parents=True, exist_ok=True)
    if Path(original).is_dir():
        shutil.copytree(original, copy, copy_function=_link)
        return
    with contextlib.suppress(OSError):
        os.link(original, copy)
        return
    shutil.copyfile(original, copy)
