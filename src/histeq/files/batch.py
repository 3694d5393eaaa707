"""Running an operation from IN to OUT, for one file or for many."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import Operation
from ..core import Step, chain, fitted_steps, option, steps_of
from . import counting, formats, reporting, video
from .changes import changed, changed_pictures, video_changes
from .failures import Failure, Unsupported, about
from .formats.picture import Picture
from .outputs import check_free, folders, identity, writing
from .pairs import Batch, FilePair, batch_for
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
    batch = batch_for(sources, destination, recursive=settings.recursive)
    needs_many_curves = batch.is_batch or video.is_video(sources[0])
    if settings.save_curve and not settings.one_curve and needs_many_curves:
        remedy = f"To save one for all, pass {option('one_curve', True)}."
        raise Failure(f"{batch.name}: It takes many curves. {remedy}")
    with folders(batch.folders):
        _Run(batch, settings).run(steps)


class _Run:
    """Takes all files through each pass. `pairs` holds those that have not failed so far."""

    def __init__(self, batch: Batch, settings: FileSettings) -> None:
        self.batch, self.pairs, self.settings = batch, batch.pairs, settings

    def run(self, steps: Sequence[Step]) -> None:
        settings = self.settings
        self._check_saved_files()
        # A batch also counts inputs whose output exists, so that a second run fits the same curve.
        if not self.batch.is_batch:
            self.pairs[0].check(settings.overwrite)
        # The JSON files are written first, so that they cannot fail after an input was replaced.
        # They keep their temporary names until the images are written.
        with contextlib.ExitStack() as pending:

            def save(saved: Any, path: Path) -> None:
                with about(path):
                    saved.save(pending.enter_context(writing(path, settings.overwrite)))

            if settings.save_histogram:
                counter = counting.counter_for(steps[0])
                save(self._total(counting.histogram_of, [counter]), settings.save_histogram)
            if settings.fits_one_curve:
                with about(self.batch.name):
                    steps = fitted_steps(steps, self._measure)
            if settings.save_curve:
                save(steps[0].given["curve"], settings.save_curve)
            if settings.save_operation:
                save(chain(steps), settings.save_operation)
            if self.batch.is_batch and any(step.over_time for step in steps):
                with about(self.batch.name):
                    self._convert_frames(steps)
            else:
                self._each("writing", lambda pair: self._convert(pair, steps))
        self._report_failures()

    def _check_saved_files(self) -> None:
        """Refuse a JSON file whose path is that of another input or output."""
        settings = self.settings
        taken = {identity(path) for paths in (*self.pairs, settings.also_read) for path in paths}
        saved = settings.save_curve, settings.save_histogram, settings.save_midway
        for path in filter(None, [*saved, settings.save_operation]):
            if identity(path) in taken:
                raise Failure(f"{path}: It is named twice. Give each file a name of its own.")
            check_free(path, settings.overwrite)
            taken.add(identity(path))

    def _each(self, label: str, work: Callable[[FilePair], None]) -> None:
        """Do some work for each file. In a batch, report and drop one that fails."""
        if not self.batch.is_batch:
            with about(self.pairs[0].source):
                work(self.pairs[0])
            return
        succeeded = []
        for pair in reporting.tracked(f"{label} {len(self.pairs)} files", self.pairs):
            try:
                with about(pair.source):
                    work(pair)
                succeeded.append(pair)
            except Failure as failure:
                reporting.tell("error", str(failure))
        self.pairs = succeeded

    def _report_failures(self) -> None:
        if failed := (total := len(self.batch.pairs)) - len(self.pairs):
            raise Failure(f"{self.batch.name}: {failed} of {total} files failed.")

    def _measure(self, earlier: list[Step], step: Step) -> Any:
        return self._total(counting.for_one_curve, [*earlier, step])

    def _total(self, measure: Callable[[Step, Picture], Any], steps: Sequence[Step]) -> Any:
        total: counting.Total | None = None

        def count(pair: FilePair) -> None:
            nonlocal total
            found = counting.total_of(measure, pair.source, steps, self.settings)
            total = found if total is None else total.plus(found)

        self._each("counting", count)
        if total is None:
            self._report_failures()
        assert total
        return total.measured

    def _convert(self, pair: FilePair, steps: Sequence[Step]) -> None:
        settings = self.settings
        pair.check(settings.overwrite)
        if video.is_video(pair.source):
            video.convert(*pair, video_changes(steps, pair.source, settings), settings)
            return
        streams = not any(step.whole for step in steps)
        with formats.reading(pair.source, settings, streams=streams) as pictures:
            formats.write(pair.destination, changed_pictures(steps, pictures), settings)

    def _convert_frames(self, steps: Sequence[Step]) -> None:
        """Change files that are one frame each. If one cannot be measured, none is written."""
        for pair in self.pairs:
            pair.check(self.settings.overwrite)
        done: list[Step | FrameSeries] = []
        for step in steps:
            if step.over_time:
                series = FrameSeries(step)
                self._each_frame("measuring", done, functools.partial(_add_all, series))
            done.append(series if step.over_time else step)
        write = functools.partial(formats.write, settings=self.settings)
        self._each_frame("writing", done, write)

    def _each_frame(
        self,
        label: str,
        after: Sequence[Step | FrameSeries],
        work: Callable[[Path, list[Picture]], None],
    ) -> None:
        """Hand each file's destination and its pictures, `after` some steps, to a function."""
        changes = [
            own.corrector() if isinstance(own, FrameSeries) else functools.partial(changed, own)
            for own in after
        ]
        for source, destination in reporting.tracked(
            f"{label} {len(self.pairs)} files", self.pairs
        ):
            with about(source):
                pictures = None if video.is_video(source) else formats.read(source, self.settings)
                if pictures is None or any("T" in picture.axes for picture in pictures):
                    raise Unsupported("It is a series of its own, and no frame. Name it alone.")
                for change in changes:
                    pictures = list(map(change, pictures))
                work(destination, pictures)


def _add_all(series: FrameSeries, _: Path, pictures: list[Picture]) -> None:
    for picture in pictures:
        series.add(picture)
