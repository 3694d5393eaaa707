"""Running an operation from IN to OUT, for one file or for many."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from . import formats, tasks, terminal, video
from .counting import Total, count_file
from .failures import Failure, about
from .operations import Lookup, Operation
from .outputs import check_free, folders, identity, writing
from .settings import Settings
from .tasks import Task


def run(
    operation: Operation, sources: Sequence[Path], destination: str, settings: Settings
) -> None:
    """Write the result for each input. Of several, one that fails does not stop the others."""
    plan = tasks.plan(sources, destination, recursive=settings.recursive)
    needs_many_curves = plan.is_batch or video.is_video(sources[0])
    if settings.save_curve and not settings.one_curve and needs_many_curves:
        raise Failure(f"{plan.name}: It takes many curves. To save one for all, pass --one-curve.")
    batch = _Batch(plan.tasks, settings, plan.is_batch)
    with folders(plan.folders):
        batch.run(operation, plan.name)
    if failed := len(plan.tasks) - len(batch.tasks):
        raise Failure(f"{plan.name}: {failed} of {len(plan.tasks)} files failed.")


class _Batch:
    """Takes all tasks through each pass. `tasks` holds those that have not failed so far."""

    def __init__(self, tasks: list[Task], settings: Settings, is_batch: bool) -> None:
        self.tasks, self.settings, self.is_batch = tasks, settings, is_batch
        self.total: Total | None = None

    def run(self, operation: Operation, source: Path) -> None:
        settings = self.settings
        saved = [path for path in (settings.save_curve, settings.save_histogram) if path]
        self._check_saved_files([*saved, settings.save_midway] if settings.save_midway else saved)
        if not (settings.one_curve or saved):
            self._each("writing", lambda task: self._convert(task, operation))
            return
        # A batch also counts inputs whose output exists, so that a second run fits the same curve.
        if not self.is_batch:
            self.tasks[0].check(settings.overwrite)
        self._each("counting", lambda task: self._count(task, operation))
        if self.total is None:
            return
        # The JSON files are written first, so that they cannot fail after an input was replaced.
        # They keep their temporary names until the images are written.
        with contextlib.ExitStack() as pending:
            if path := settings.save_histogram:
                self.total.histogram.save(pending.enter_context(writing(path, settings.overwrite)))
            if settings.one_curve or settings.save_curve:
                with about(source):
                    curve = self.total.curve(operation)
                operation = Lookup(operation.options, curve)
                if path := settings.save_curve:
                    curve.save(pending.enter_context(writing(path, settings.overwrite)))
            self._each("writing", lambda task: self._convert(task, operation))

    def _check_saved_files(self, saved: list[Path]) -> None:
        """Refuse a curve or a histogram whose path is that of another input or output."""
        taken = {identity(path) for task in self.tasks for path in task}
        for path in saved:
            if identity(path) in taken:
                raise Failure(f"{path}: It is named twice. Give each file a name of its own.")
            check_free(path, self.settings.overwrite)
            taken.add(identity(path))

    def _each(self, label: str, step: Callable[[Task], None]) -> None:
        """Run a step for each task. In a batch, report and drop a task that fails."""
        if not self.is_batch:
            with about(self.tasks[0].source):
                step(self.tasks[0])
            return
        succeeded = []
        for task in terminal.tracked(f"{label} {len(self.tasks)} files", self.tasks):
            try:
                with about(task.source):
                    step(task)
                succeeded.append(task)
            except Failure as failure:
                terminal.tell("error", str(failure))
        self.tasks = succeeded

    def _count(self, task: Task, operation: Operation) -> None:
        found = count_file(task.source, operation, self.settings)
        self.total = found if self.total is None else self.total + found

    def _convert(self, task: Task, operation: Operation) -> None:
        task.check(self.settings.overwrite)
        if video.is_video(task.source):
            video.convert(*task, operation.for_frames(), self.settings, in_color=operation.in_color)
            return
        with formats.reading(task.source, self.settings, streams=operation.can_stream) as pictures:
            formats.write(task.destination, [operation(p) for p in pictures], self.settings)
