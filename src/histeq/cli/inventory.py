"""What a file holds, as pairs of a name that a user would know and a value."""

from collections.abc import Hashable, Mapping

from .failures import listed, note

Inventory = frozenset[tuple[str, Hashable]]


def present(facts: Mapping[str, Hashable]) -> Inventory:
    """Return those facts that are not empty, zero or false."""
    return frozenset(item for item in facts.items() if item[1])


def note_losses(before: Inventory, after: Inventory) -> None:
    """Name what the input held and the output does not."""
    if lost := sorted({name for name, _ in before - after}, key=str.casefold):
        note(f"The output lacks its {listed(lost)}.")
