"""Running an operation from IN to OUT, for one file or for many."""

import contextlib
import copy
import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import Histogram, Operation
from ..core import Midway, Step, chain, fitted_steps, option, steps_of
from . import contents, converting, counting, formats, reporting, video, workers, workspaces
from .failures import Failure, about, note
from .formats.picture import Picture
from .interrupts import Interrupted
from .outputs import check_free, check_overlaps, folders, resolved, version_of, writing
from .pairs import Batch, FilePair, batch_for
from .records import Record
from .resuming import Resumption
from .series import FrameSeries
from .settings import FileSettings


def run(
    operation: Operation, sources: Sequence[Path], destination: str, settings: FileSettings
) -> None:
    """Write the result for each input. Of several, one that fails does not stop the others."""
    steps = steps_of(operation)
    for step in steps:
        if settings.fits_one_curve:
            step.check_one_mapping()
        if settings.recursive and step.over_time:
            remedy = f"Leave out {option('recursive', True)}."
            raise Failure(f"{step.name} takes the files of one folder as its frames. {remedy}")
    # First, as a killed run may have left an input store halfway through its replacement.
    swept = {resolved(Path(destination)), resolved(Path(destination)).parent}
    workspaces.clear_leftovers(swept)
    batch = batch_for(sources, destination, settings)
    written = [*(pair.destination for pair in batch.pairs), *settings.saved_files]
    places = {resolved(path).parent for path in written}
    workspaces.clear_leftovers(places - swept)
    with folders(batch.folders):
        _check(batch, settings)
        try:
            _Run(batch, steps, settings).run()
        finally:
            workspaces.clear_leftovers(places, quietly=True)  # those of workers that were stopped


def _check(batch: Batch, settings: FileSettings) -> None:
    """Refuse a run that would write over anything that it needs, or whose options do not fit."""
    pairs = batch.pairs
    # A batch also counts inputs whose output exists, so that a second run fits the same curve.
    if not batch.is_batch:
        pairs[0].check(settings.overwrite or settings.skip_existing)
    check_overlaps(
        reads=[*(path for pair in pairs for path in pair.reads), *_with_companions(settings)],
        writes=[*(pair.destination for pair in pairs), *settings.saved_files],
        in_place=[pair.source for pair in pairs if pair.is_in_place],
    )
    is_video = not batch.is_batch and video.is_video(pairs[0].source)
    needs_many_curves = batch.is_batch or is_video or pairs[0].has_frames
    if settings.save_curve and not settings.one_curve and needs_many_curves:
        remedy = f"To save one for all, pass {option('one_curve', True)}."
        raise Failure(f"{batch.name}: It takes many curves. {remedy}")
    if settings.fps and (is_video or not any(pair.can_move for pair in pairs)):
        raise Failure(
            f"{option('fps')} is for a stack or frames that become a video or an animation. "
            "Leave it out."
        )


def _with_companions(settings: FileSettings) -> list[Path]:
    return [own for path in settings.also_read for own in (path, *formats.companions(path))]


class _Run:
    """Takes all files through each pass. `pairs` holds those that have not failed so far."""

    def __init__(self, batch: Batch, steps: Sequence[Step], settings: FileSettings) -> None:
        self.batch, self.steps, self.settings = batch, steps, settings
        self.pairs, self.failed = batch.pairs, list[FilePair]()
        with about(batch.name):
            self.record = Record.of(steps, settings)
        self.resumption = Resumption(batch, self.record, settings)

    def run(self) -> None:
        before = {pair: version_of(pair.destination) for pair in self.pairs}
        try:
            self._run()
            if self.failed:
                raise self._summary()
        except (Failure, KeyboardInterrupt) as error:
            written = sum(version_of(p.destination) != version for p, version in before.items())
            if not (written or self.resumption.replaced):
                self.resumption.forget()
            if isinstance(error, Failure):
                raise
            raise Interrupted(self._state(written)) from None

    def _summary(self) -> Failure:
        counts = f"{len(self.failed)} of {len(self.batch.pairs)}"
        return Failure(f"{self.batch.name}: {counts} files failed.")

    def _state(self, written: int) -> str:
        if not self.batch.is_batch:
            return f"{self.batch.pairs[0].destination} was written whole." if written else ""
        if not (written or self.resumption.replaced):
            return ""
        return (
            f"{written} of {len(self.batch.pairs)} files were written, each whole. To finish, with "
            f"no file done twice, run it again with {option('skip_existing', True)}."
        )

    def _run(self) -> None:
        settings, batch, resumption = self.settings, self.batch, self.resumption
        if len(resumption.replaced) == len(self.pairs):
            resumption.forget()
            return
        saved = self._files_to_save()
        with contextlib.ExitStack() as pending:
            for path, content in self._fit(saved).items():
                with about(path):
                    content.save(pending.enter_context(writing(path, settings.overwrite)))
            # What undoes a change in place must be there first. Else a failure should save nothing.
            if batch.is_batch or self.pairs[0].is_in_place:
                pending.close()
            resumption.keep(self.steps, self.record)
            self._write()
        resumption.finish(self.failed)

    def _files_to_save(self) -> set[Path]:
        """Return the JSON files to write. Those of a run that this one finishes stay."""
        settings, is_resumed = self.settings, bool(self.resumption.replaced)
        keeps = is_resumed or (settings.skip_existing and not settings.overwrite)
        paths = {path for path in settings.saved_files if not (keeps and path.exists())}
        for path in paths:
            check_free(path, settings.overwrite)
            if is_resumed and path in (settings.save_histogram, settings.save_midway):
                raise Failure(f"{path}: Some originals are replaced, so it cannot be counted.")
        return paths

    def _fit(self, saved: set[Path]) -> dict[Path, Any]:
        """Fit the steps to all inputs if they are to be, and return what each JSON file gets."""
        settings, steps = self.settings, self.steps
        found: dict[Path | None, Any] = {}
        is_for_the_set = settings.fits_one_curve or settings.to_midway
        if settings.save_histogram in saved:
            counter = counting.counter_for(steps[0])
            found[settings.save_histogram] = self._total(counting.histogram_of, [counter])
        if is_for_the_set and self.resumption.replaced:
            pairs = zip(self.resumption.fitted_steps(), steps, strict=True)
            steps = [own.but(channels_may_move=old.channels_may_move) for own, old in pairs]
        elif is_for_the_set:
            if settings.to_midway:
                found[settings.save_midway] = midway = self._midway(steps[0])
                steps = [steps[0].but(reference=midway)]
            if settings.fits_one_curve:
                with about(self.batch.name):
                    steps = fitted_steps(steps, self._measure)
        if is_for_the_set:
            self.steps, self.record = steps, self.record.fitted(steps, settings)
        found[settings.save_curve] = steps[0].given.get("curve")
        found[settings.save_operation] = chain(steps)
        return {path: found[path] for path in settings.saved_files if path in saved}

    def _write(self) -> None:
        settings = dataclasses.replace(self.settings, record=self.record.line)
        to_do = self.resumption.to_do(self.pairs, self.record)
        if self.batch.is_batch and any(step.over_time for step in self.steps):
            for pair in to_do:
                pair.check(settings.overwrite)
            with about(self.batch.name):
                steps, firsts = self._measured_series()
            work = functools.partial(converting.convert_frame, steps, firsts, settings)
        else:
            work = functools.partial(converting.convert, self.steps, settings)
        self.pairs = to_do
        self._each("writing", work)

    def _each(
        self,
        label: str,
        work: Callable[[FilePair], Any],
        gather: Callable[[Any], None] = lambda _: None,
        *,
        jobs: int | None = None,
    ) -> None:
        """Do some work for each file, and gather in order. A batch drops a file that fails."""
        work, succeeded = functools.partial(_named, work), []
        if not self.batch.is_batch:
            for pair in self.pairs:
                gather(work(pair))
            return
        sizes = [(version_of(pair.source) or [0])[0] for pair in self.pairs]
        count = workers.count_for(sizes, jobs or self.settings.jobs)
        with workers.results(work, self.pairs, count) as results:
            pairs = reporting.tracked(f"{label} {len(self.pairs)} files", self.pairs)
            for pair, result in zip(pairs, results, strict=True):
                try:
                    if isinstance(result, Failure):
                        raise result
                    with about(pair.source):
                        gather(result)
                    succeeded.append(pair)
                except Failure as failure:
                    reporting.tell("error", str(failure))
                    self.failed.append(pair)
        self.pairs = succeeded

    def _check_some_are_left(self) -> None:
        if not self.pairs:
            raise self._summary()

    def _measure(self, earlier: list[Step], step: Step) -> Any:
        return self._total(counting.for_one_curve, [*earlier, step])

    def _total(self, measure: Callable[[Step, Picture], Any], steps: Sequence[Step]) -> Any:
        totals: list[counting.Total] = []

        def add(found: counting.Total) -> None:
            totals[:] = [totals[0].plus(found) if totals else found]

        work = functools.partial(counting.total_of, measure, steps, self.settings)
        self._each("counting", work, add)
        self._check_some_are_left()
        return totals[0].measured

    def _midway(self, step: Step) -> Histogram:
        total = Midway()

        def add(pair: FilePair) -> None:
            nonlocal total
            # A video may break off after some of its frames were counted.
            trial = copy.deepcopy(total) if video.is_video(pair.source) else total
            counting.add_to_midway(trial, step, self.settings, pair)
            total = trial

        self._each("counting", add, jobs=1)
        self._check_some_are_left()
        if total.count == 1:
            with about(self.batch.name):
                advice = "Name a folder of them, or for a stack use deflicker."
                note(f"One image is its own midway. {advice}")
        return total.histogram()

    def _measured_series(self) -> tuple[list[Step | FrameSeries], dict[FilePair, int]]:
        """Measure files that are frames, and return the steps and each file's first frame.

        If one cannot be measured, none is written.
        """
        done: list[Step | FrameSeries] = []
        firsts: dict[FilePair, int] = {}
        for step in self.steps:
            if not step.over_time:
                done.append(step)
                continue
            series, count = FrameSeries(step), 0
            for pair in reporting.tracked(f"measuring {len(self.pairs)} files", self.pairs):
                with about(pair.source):
                    frames = contents.read_frame(self.resumption.original_of(pair), self.settings)
                    for frame in converting.changed_frames(done, frames, count):
                        series.add(frame)
                firsts[pair], count = count, count + len(frames)
            done.append(series)
        return done, firsts


def _named(work: Callable[[FilePair], Any], pair: FilePair) -> Any:
    with about(pair.source):
        return work(pair)
