"""Adding results to the layer list, so that the canvas looks just as the preview did."""

import weakref
from collections.abc import Mapping
from typing import Any

from napari.components import LayerList
from napari.layers import Image, Layer

from .appearance import appearance_of, assign, fit_contrast_slider, transforms_at
from .layers import RECORD, source_and_results
from .model.results import Result
from .preview import Preview

# The layers that Apply hid, by the result that took their place.
_replaced: weakref.WeakKeyDictionary[Layer, weakref.WeakSet[Layer]] = weakref.WeakKeyDictionary()


def add_results(layers: LayerList, results: Mapping[Image, Result]) -> list[Image]:
    """Add and select a layer above each source. Hide the source and its earlier results."""
    added = []
    for source, result in results.items():
        preview = Preview.layer_of(source)
        layer = _layer_of(result, source, preview.appearance(result.limits) if preview else None)
        if preview and preview.is_active:
            preview.show(original=False)
            hidden = [own for own, was in preview.leave_hidden().items() if was and not own.visible]
        else:
            hidden = [own for own in source_and_results(layers, source) if own.visible]
            for own in hidden:
                own.visible = False
        _replaced[layer] = weakref.WeakSet(hidden)
        added.append(layer)
    Preview.interrupt()
    for source, layer in zip(results, added, strict=True):
        threshold = layer.iso_threshold
        layers.insert(layers.index(source) + 1, layer)
        assign(layer, iso_threshold=threshold)  # napari changes it as it builds the slider
    layers.selection = added
    layers.events.removed.connect(_bring_back)
    return added


def _layer_of(result: Result, source: Image, appearance: dict[str, Any] | None) -> Image:
    origin = {"source": source.name, "source_id": str(source.unique_id)}
    layer = Image(
        result.pyramid if source.multiscale else result.pyramid[0],
        name=f"{source.name} ({result.label})",
        rgb=source.rgb,
        multiscale=source.multiscale,
        metadata={RECORD: result.record | origin},
        **transforms_at(source, result.origin),
        **(appearance or appearance_of(source, result.limits)),
    )
    if source.multiscale:
        layer.locked_data_level = source.locked_data_level
    fit_contrast_slider(layer, source, result.limits)
    return layer


def _bring_back(event: Any) -> None:
    """Deleting a result undoes Apply: what that hid is shown again."""
    for layer in _replaced.pop(event.value, ()):
        if event.value.visible and layer in event.source:
            layer.visible = True
