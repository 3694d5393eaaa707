"""``histeq apply``."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from ... import Operation
from ...core import OF_THE_IMAGE, chain, for_image, steps_of
from ...files import batch, contents, formats, records, video
from ...files.failures import about
from .. import options as declared
from ..arguments import In, Out
from ..options import Argument, panels_of, takes
from ..preparation import prepare

Saved = Annotated[
    Path,
    Argument("OPERATION", "What --save-operation wrote, or a result whose operation to repeat."),
]


@takes(
    {
        "Pixels": [o for o in panels_of("equalize")["Pixels"] if o.name in OF_THE_IMAGE],
        "Files": [declared.ONE_CURVE, *declared.FILES],
        "Video": declared.VIDEO,
    }
)
def apply(operation: Saved, sources: In, destination: Out, **options: Any) -> None:
    """Run a saved operation on images, videos, Zarr stores, or folders of them."""
    settings = prepare(options).reading(operation)
    with about(operation):
        is_json = operation.suffix.lower() == ".json"
        if not is_json and (formats.is_image(operation) or video.is_video(operation)):
            loaded, smoothing = records.operation_of(contents.history_of(operation), operation)
        else:
            loaded, smoothing = Operation.load(operation), None
        if settings.smoothing is None:
            settings = dataclasses.replace(settings, smoothing=smoothing)
    steps = steps_of(loaded)
    if "channel_axis" not in options:
        steps = tuple(step.but(channels_may_move=True) for step in steps)
    batch.run(chain(for_image(steps, options)), sources, destination, settings)
