"""Putting results in the place of their sources, so that the canvas stays as the preview had it."""

import weakref
from collections.abc import Mapping
from typing import Any

from napari.components import LayerList
from napari.layers import Image, Layer

from .layers import RECORD, is_made_from
from .model.results import Result
from .overlay import assign, look_of, place_on
from .preview import Preview

_replaced: weakref.WeakKeyDictionary[Layer, weakref.WeakSet[Layer]] = weakref.WeakKeyDictionary()


def add_results(layers: LayerList, results: Mapping[Image, Result]) -> list[Image]:
    """Add a layer right above each source, hide what it stands for, and select the new layers."""
    added = []
    for source, result in results.items():
        cover = Preview.cover_of(source)
        layer = _layer_of(result, source, cover.look(result.limits) if cover else None)
        if cover and cover.borrowed:
            cover.present(original=False)
            hidden = [own for own, was in cover.give_up().items() if was and not own.visible]
        else:
            family = (own for own in layers if own is source or is_made_from(own, source))
            for own in (hidden := [own for own in family if own.visible]):
                own.visible = False
        _replaced[layer] = weakref.WeakSet(hidden)
        added.append(layer)
    Preview.interrupt()
    for source, layer in zip(results, added, strict=True):
        threshold = layer.iso_threshold
        layers.insert(layers.index(source) + 1, layer)
        assign(layer, iso_threshold=threshold)  # napari's new slider has moved it
    layers.selection = added
    layers.events.removed.connect(_bring_back)
    return added


def _layer_of(result: Result, source: Image, look: dict[str, Any] | None) -> Image:
    origin = {"source": source.name, "source_id": str(source.unique_id)}
    layer = Image(
        result.pyramid if source.multiscale else result.pyramid[0],
        name=f"{source.name} ({result.label})",
        rgb=source.rgb,
        multiscale=source.multiscale,
        metadata={RECORD: result.record | origin},
        **place_on(source, result.origin),
        **(look or look_of(source, result.limits)),
    )
    if source.multiscale:
        layer.locked_data_level = source.locked_data_level
    ends = *layer.contrast_limits, *(result.limits or source.contrast_limits_range)
    layer.contrast_limits_range = [min(ends), max(ends)]
    return layer


def _bring_back(event: Any) -> None:
    """Deleting a result undoes Apply: what that hid is shown again."""
    for layer in _replaced.pop(event.value, ()):
        if event.value.visible and layer in event.source:
            layer.visible = True
