"""The command of an operation that needs none of its own: IN, OUT, and a flag for each field."""

from typing import Any

from ...core import STEPS, chain
from ...files import batch
from .. import options as declared
from ..arguments import In, Out
from ..options import Command, panels_of, takes
from ..preparation import prepare


def command_for(name: str) -> Command:
    can_be_fitted = STEPS[name]({}).why_not_one_mapping is None
    files = [declared.ONE_CURVE] * can_be_fitted + declared.FILES

    def command(sources: In, destination: Out, **options: Any) -> None:
        settings = prepare(options)
        batch.run(chain([STEPS[name](options)]), sources, destination, settings)

    command.__doc__ = STEPS[name].summary()
    return takes({**panels_of(name), "Files": files, "Video": declared.VIDEO})(command)
