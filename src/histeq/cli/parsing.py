"""Reading a command line that is in order. Loading typer would take longer than most jobs do."""

from collections.abc import Sequence
from typing import Any

from .options import Command


def values_in(words: Sequence[str], command: Command) -> dict[str, Any] | None:
    """Return what the words after a command's name set, or None if they are for typer to read."""
    options = {flag: option for option in command.options for flag in option.spellings}
    switches = {
        flag: (option.name, not is_negation)
        for flags, option in options.items()
        for is_negation, flag in enumerate(flags.split("/"))
        if option.type is bool
    }
    values, positional, rest = dict[str, Any](), [], iter(words)
    try:
        for word in rest:
            flag, has_value, text = word.partition("=") if word[:2] == "--" else (word, "", "")
            if not word.startswith("-"):
                positional.append(word)
            elif word in switches:
                values.update([switches[word]])
            elif (option := options[flag]).type is bool:
                return None
            else:
                values[option.name] = (option.type or str)(text if has_value else next(rest))
    except (KeyError, StopIteration, ValueError):
        return None
    arguments = _arguments_in(positional, command)
    return None if arguments is None else values | arguments


def _arguments_in(words: list[str], command: Command) -> dict[str, Any] | None:
    """Give each argument a word. One that takes many gets all that the others leave."""
    spare, values = len(words) - len(command.arguments), {}
    if spare < 0 or (spare and not any(own.is_many for own in command.arguments.values())):
        return None
    for name, argument in command.arguments.items():
        count = 1 + spare * argument.is_many
        taken, words = [argument.type(word) for word in words[:count]], words[count:]
        values[name] = taken if argument.is_many else taken[0]
    return values
