"""Finishing a run that was stopped: telling which files are done, and recalling what it needs.

A file that was changed in place is known by its record. Where the records cannot hold all that a
rerun needs, the rest waits in a hidden folder until the run is through.
"""

import contextlib
import json
import os
import shutil
import zlib
from collections.abc import Sequence
from pathlib import Path

from .. import Operation
from ..core import Step, chain, option, replacing, steps_of
from . import contents, reporting
from .failures import Failure, about, listed
from .outputs import resolved
from .pairs import Batch, FilePair
from .records import Record, operation_of
from .settings import FileSettings
from .workspaces import UNFINISHED

_ENDED = "ended"  # marks a run that went through all its files, though some failed


class Resumption:
    """What earlier runs have `replaced` in place, and what this one keeps for a later one."""

    def __init__(self, batch: Batch, record: Record, settings: FileSettings) -> None:
        self._batch, self._record, self._settings = batch, record, settings
        names = zlib.crc32(os.fsencode("/".join(batch.named)))
        self._folder = batch.output / f"{UNFINISHED}{record.digest}{names:08x}"
        self._in_place = [pair for pair in batch.pairs if pair.is_in_place]
        self._unrecorded = [p for p in self._in_place if not contents.holds_history(p.source)]
        self.replaced: list[FilePair] = []
        if self._in_place and (settings.skip_existing or batch.is_batch):
            self._check_no_other_run()
            self.replaced = self._find_replaced()
        self._check_inner_output()

    def _check_no_other_run(self) -> None:
        """Refuse to cut across a stopped run, unless this one applies what that had fitted."""
        for other in sorted(set(self._batch.output.glob(f"{UNFINISHED}*")) - {self._folder}):
            if self._applies(other / "operation.json"):
                self._folder = other
            elif not (other / _ENDED).exists():
                flag = option("skip_existing", True)
                raise Failure(
                    f"{other}: A run with other options or inputs has done only some files. Finish "
                    f"it with {flag}, or delete this folder to go on regardless."
                )

    def _applies(self, saved: Path) -> bool:
        with contextlib.suppress(OSError, ValueError):
            steps = steps_of(Operation.load(saved))
            return self._record.fitted(steps, self._settings).done == self._record.asked
        return False

    def _check_inner_output(self) -> None:
        """OUT may lie among the folders that are searched, if what it replaces are results."""
        for pair in self._batch.pairs if self._batch.is_nested and self._settings.overwrite else ():
            path = pair.destination
            is_replaced = path.exists() and not pair.is_in_place
            if is_replaced and contents.holds_history(path) and not contents.record_in(path):
                raise Failure(
                    f"{path}: It lies among the inputs and has no record of being a result, so it "
                    "may be an original. Write to a folder outside IN, or delete it."
                )

    def _find_replaced(self) -> list[FilePair]:
        skips, flag = self._settings.skip_existing, option("skip_existing", True)
        asked = self._record.asked
        sums = self._kept_checksums()
        if skips and self._unrecorded and sums is None:
            raise Failure(
                f"{self._unrecorded[0].source}: Its format holds no record, and no stopped run has "
                f"left a list, so nothing tells whether it is done. If none is, leave out {flag}."
            )
        changed = {
            p for p in self._unrecorded if _has_changed(p.source, (sums or {}).get(self._key(p)))
        }
        records = {pair: contents.record_in(pair.source) for pair in self._in_place}
        replaced = [p for p, own in records.items() if p in changed or asked in (own or ())]
        count = f"of its {len(records)} files"
        if not skips and 0 < len(replaced) < len(records):
            raise Failure(
                f"{self._batch.name}: {len(replaced)} {count} have had this done, and would get it "
                f"twice. Pass {flag}."
            )
        others = [own for own in records.values() if own]
        if skips and not replaced and 0 < len(others) < len(records):
            told = f"{self._batch.name}: {len(others)} {count} were done with other options"
            if any(own.asked.get("steps") == asked["steps"] for own in others):
                raise Failure(f"{told}. Repeat those to finish, or leave out {flag} to do all.")
            reporting.tell("note", f"{told}, and get these on top.")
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
        if not (self._in_place and self._batch.is_batch):
            return
        if not self.replaced:
            self.forget()
        kept, rest = self._folder / "operation.json", set(self._in_place) - set(self.replaced)
        with about(self._folder):
            (self._folder / _ENDED).unlink(missing_ok=True)
            is_fitted = record.done != record.asked
            if is_fitted and (self._unrecorded or not record.is_whole) and not kept.exists():
                self._folder.mkdir(exist_ok=True)
                chain(steps).save(kept)
            if self._unrecorded:
                self._folder.mkdir(exist_ok=True)
                new = {self._key(p): _checksum(p.source) for p in self._unrecorded if p in rest}
                self._save_checksums((self._kept_checksums() or {}) | new)
            for pair in rest if any(step.over_time for step in steps) else ():
                if not (copy := self._folder / "originals" / self._key(pair)).exists():
                    _link(resolved(pair.source), copy)

    def finish(self, failed: Sequence[FilePair]) -> None:
        """Forget what was kept, unless files failed, which a rerun may do once they are mended."""
        if not failed:
            self.forget()
        elif self._folder.exists():
            (self._folder / _ENDED).touch()
        if sums := self._kept_checksums():
            names = {self._key(pair) for pair in failed}
            self._save_checksums({key: own for key, own in sums.items() if key not in names})

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _key(self, pair: FilePair) -> str:
        return pair.destination.relative_to(self._batch.output).as_posix()

    def _kept_checksums(self) -> dict[str, int] | None:
        """Return those of the originals, for files that hold no record."""
        if not (file := self._folder / "checksums.json").exists():
            return None
        with about(file):
            return dict(json.loads(file.read_bytes()))

    def _save_checksums(self, sums: dict[str, int]) -> None:
        with replacing(self._folder / "checksums.json") as temporary:
            temporary.write_text(json.dumps(sums), "utf-8")


def _checksum(path: Path) -> int:
    total = 0
    with contextlib.suppress(OSError), path.open("rb") as file:  # its own turn will tell
        while data := file.read(1 << 24):
            total = zlib.crc32(data, total)
    return total


def _has_changed(path: Path, checksum: int | None) -> bool:
    return checksum is not None and _checksum(path) != checksum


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
