"""The examples and formats that --help shows, and its plain way to show arguments."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from ..files.video import CONTAINERS, READ_ONLY

FORMATS = (
    "Images: TIFF (also OME, ImageJ and GeoTIFF), PNG, JPEG, WebP, AVIF, GIF, BMP, JPEG 2000, "
    "PGM and PPM, NIfTI, FITS, Zarr and OME-Zarr. Read only: DICOM, CZI, ND2, LIF, MRC, and all "
    "else that Pillow opens."
    f"\n\nVideo: {' '.join(CONTAINERS)}. Read only: {' '.join(READ_ONLY)}"
)
_EXAMPLES = {
    "enhance": [
        "photo.jpg clear.jpg",
        "shots/ out/ --dtype uint8",
        "cells.tif figure.tif --detail 0",
    ],
    "equalize": [
        "photo.jpg clear.jpg --method quiet",
        "series/ volume.nii.gz --method clahe",
        "one.tif out.tif --method clahe --clip-limit 2 --save-operation look.json",
        "*.jpg out/ --format png",
        "stack.tif film.mp4 --fps 10",
        "shots/ out/ --recursive --one-curve",
    ],
    "apply": ["look.json shots/ out/", "result.png clip.mp4 out.mp4"],
    "match": ["photo.jpg daylight.jpg matched.jpg", "*.jpg midway out/"],
    "transfer-color": ["photo.jpg daylight.jpg warm.jpg --blend 0.5"],
    "deflicker": ["clip.mp4 steady.mp4", "*.jpg out/ --sigma 4"],
    "restore": ["equalized.png before.json restored.png"],
    "compare": ["photo.jpg --methods he,quiet --sheet sheet.png"],
}


def epilog(*commands: str, per_command: int | None = None) -> str | None:
    """Return the end of a help page: examples of these commands, and the list of formats."""
    lines = [
        f"histeq {name} {arguments}"
        for name in commands
        for arguments in _EXAMPLES.get(name, [])[:per_command]
    ]
    return "\n\n".join(["Examples:", *lines, FORMATS]) if lines else None


class _Plain:
    """Shows arguments without typer's braces and Python's types."""

    def get_params(self, ctx: Any) -> list[Any]:
        params: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if isinstance(param, TyperArgument):
                vars(param)["display_type_rich"] = lambda ctx: None
        return params

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)  # type: ignore[misc]
        return [piece.replace("{", "").replace("}", "") for piece in pieces]

    def get_help_option(self, ctx: Any) -> Any:
        if option := super().get_help_option(ctx):  # type: ignore[misc]
            option.metavar = " "
        return option


class PlainCommand(_Plain, TyperCommand):
    pass


class PlainGroup(_Plain, TyperGroup):
    pass
