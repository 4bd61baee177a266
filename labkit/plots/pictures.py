"""Turning a drawing into a small PNG, and showing it with its alternative text."""

from base64 import b64encode
from io import BytesIO
from typing import Any

from IPython.display import display
from PIL import Image


def png(picture: Image.Image) -> bytes:
    """Encode with a palette, which is quicker and a quarter of the size."""
    file = BytesIO()
    indexed = picture.quantize(method=Image.Quantize.FASTOCTREE)
    # Averaging tints the background; make it white again, like the page.
    indexed.putpalette([255 if level > 250 else level for level in indexed.getpalette() or []])
    indexed.save(file, "png", compress_level=1)
    return file.getvalue()


def show(picture: bytes, alt: str, beside: dict[str, Any] | None = None) -> None:
    """Display a PNG, or `alt` alone if it is empty. `beside` holds richer forms of it."""
    bundle = (beside or {}) | {"text/plain": alt}
    if picture:
        bundle["image/png"] = b64encode(picture).decode("ascii")
    display(bundle, raw=True, metadata={"image/png": {"alt": alt}})
