"""Turning a drawing into a small PNG, and showing it with its alternative text."""

import struct
import zlib
from base64 import b64encode
from io import BytesIO
from typing import Any

from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


class Drawing(Figure):
    """A figure that a notebook shows as a small PNG with alternative text, without pyplot."""

    def __init__(self, alt: str, **options: Any) -> None:
        super().__init__(dpi=100, **options)
        self.alt = alt

    def _ipython_display_(self) -> None:
        pixels, size = FigureCanvasAgg(self).print_to_buffer()
        show(png(Image.frombuffer("RGBA", size, pixels).convert("RGB")), self.alt)


def png(picture: Image.Image) -> bytes:
    """Encode with a palette, which keeps a stored notebook small."""
    file = BytesIO()
    indexed = picture.quantize(method=Image.Quantize.FASTOCTREE)
    # Averaging tints the background; make it white again, like the page.
    indexed.putpalette([255 if level > 250 else level for level in indexed.getpalette() or []])
    indexed.save(file, "png")
    return file.getvalue()


def quick_png(picture: Image.Image) -> bytes:
    """Encode an RGB frame without row filters, which Pillow cannot skip and which cost the most."""
    rows = picture.tobytes("raw", "RGB", 3 * picture.width + 1)  # a zero after each row
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", *picture.size, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(b"\0" + rows[:-1], 1),  # now before each row: filter "none"
        b"IEND",
    ]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def show(picture: bytes, alt: str, beside: dict[str, Any] | None = None) -> None:
    """Display a PNG, or `alt` alone if it is empty. `beside` holds richer forms of it."""
    bundle = (beside or {}) | {"text/plain": alt}
    if picture:
        bundle["image/png"] = b64encode(picture).decode("ascii")
    display(bundle, raw=True, metadata={"image/png": {"alt": alt}})
