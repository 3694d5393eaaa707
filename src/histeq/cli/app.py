"""The typer application with all its commands, for whatever lists them."""

from .building import COMMANDS, application

app = application(COMMANDS)
