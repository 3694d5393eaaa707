"""A list of a file's metadata, by which an output is compared with its input."""

from collections.abc import Hashable, Mapping

from .failures import listed, note

# Pairs of the name that a note would use, and a value that must stay the same.
Inventory = frozenset[tuple[str, Hashable]]


def present(facts: Mapping[str, Hashable]) -> Inventory:
    """Return those facts that are not empty, zero or false."""
    return frozenset(item for item in facts.items() if item[1])


def note_losses(before: Inventory, after: Inventory) -> None:
    """Name what the input held and the output does not."""
    if lost := sorted({name for name, _ in before - after}, key=str.casefold):
        note(f"The output lacks its {listed(lost)}.")
