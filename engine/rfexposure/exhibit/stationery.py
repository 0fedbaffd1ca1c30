"""What a lab puts on its exhibits: its name, address, logo, paper size, Word template and signers."""

from __future__ import annotations

import io
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.files.text import read_bytes
from rfexposure.units.display import clean

# Width and height in millimetres.
PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
MARGIN_MM = 20.0
_LOGO_BOX_MM = (55.0, 16.0)
_LOGO_PIXELS = (900, 260)


class Logo(NamedTuple):
    png: bytes
    width_mm: float
    height_mm: float


class Signer(NamedTuple):
    name: str
    title: str = ""
    role: str = ""


@dataclass(frozen=True)
class Stationery:
    """With no `paper`, a Word template keeps its own, and all else is A4."""

    lab: str = ""
    logo: Path | None = None
    paper: str | None = None
    template: Path | None = None
    address: str = ""
    signers: tuple[Signer, ...] = ()

    def __post_init__(self) -> None:
        if self.paper not in (None, *PAPERS):
            raise refusal("bad-value", Place("--paper"), f'there is no paper "{self.paper}"', "write a4 or letter")

    def over(self, profile: Stationery) -> Stationery:
        """With whatever this one lacks taken from a profile."""
        return Stationery(
            clean(self.lab or profile.lab),
            self.logo or profile.logo,
            self.paper or profile.paper,
            self.template or profile.template,
            clean(self.address or profile.address),
            self.signers or profile.signers,
        )

    @property
    def page_mm(self) -> tuple[float, float]:
        return PAPERS[self.paper or "a4"]

    def read_logo(self) -> Logo | None:
        """Drawn afresh, so that every format gets a picture that it can read."""
        if self.logo is None:
            return None
        from PIL import Image, ImageOps

        content, stream = read_bytes(self.logo, caps.TABLE_FILE_BYTES), io.BytesIO()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", Image.DecompressionBombWarning)
                picture = ImageOps.exif_transpose(Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]))
            picture = picture.convert("RGBA")
            picture.thumbnail(_LOGO_PIXELS)
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombWarning, Image.DecompressionBombError):
            message = "the logo is not a PNG or JPEG picture, or is damaged or too large"
            raise refusal("bad-logo", Place(str(self.logo), 1), message, "save it again as a small PNG") from None
        picture.info.clear()
        picture.save(stream, "PNG")
        scale = min(_LOGO_BOX_MM[0] / picture.width, _LOGO_BOX_MM[1] / picture.height)
        return Logo(stream.getvalue(), picture.width * scale, picture.height * scale)
