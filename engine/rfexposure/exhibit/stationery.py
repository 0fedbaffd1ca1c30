"""Read a lab's profile, which gives its name, address, logo, paper size, Word template and signers."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from rfexposure import caps
from rfexposure.diagnostics import Place, refusal
from rfexposure.files.source import Source, read_source, require_format
from rfexposure.files.structure import Model, key, validated
from rfexposure.files.text import read_bytes
from rfexposure.units.display import clean

# Width and height in millimetres.
PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
MARGIN_MM = 20.0
_LOGO_BOX_MM = (55.0, 16.0)
_LOGO_PIXELS = (900, 260)
# Refuses a path that a profile may not name, before anything is read there.
Admit = Callable[[Path, Place], None]


class Logo(NamedTuple):
    png: bytes
    width_mm: float
    height_mm: float


class Signer(Model):
    name: str = key("The signer's name.")
    title: str = key("The signer's position.", "")
    role: str = key('Such as "Reviewed by". The first prepares and the others approve, unless stated.', "")


@dataclass(frozen=True)
class Stationery:
    """Stationery is what a lab puts on its exhibits. With no `paper`, the page is a Word template's own or A4."""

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
        """Return this stationery with whatever it lacks taken from a profile."""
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
        """Read the logo and save it afresh as a PNG, so that every format gets a picture that it can read."""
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


class ProfileModel(Model):
    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["profile"] = key('kind = "profile"')
    name: str = key("The lab's name.", "")
    address: str | list[str] = key("Its address, as one text or a list of lines.", "")
    logo: str | None = key("A PNG or JPEG file, by its path from this one.", None)
    paper: str | None = key("a4 or letter.", None)
    template: str | None = key("A Word file to write exhibits into, by its path from this one.", None)
    signers: list[Signer] = key("Who signs: a name each, or a name, a title and a role.", [])


def read_profile(path: Path, admit: Admit | None = None) -> Stationery:
    source = read_source(path)
    require_format(source)
    data = dict(source.data)
    if isinstance(data.get("signers"), list):
        data["signers"] = [{"name": each} if isinstance(each, str) else each for each in data["signers"]]
    profile = validated(ProfileModel, data, source.place)
    paper = profile.paper and profile.paper.lower()
    if paper not in (None, *PAPERS):
        raise refusal("bad-value", source.place(("paper",)), f'there is no paper "{paper}"', "write a4 or letter")
    lines = profile.address.splitlines() if isinstance(profile.address, str) else profile.address
    return Stationery(
        lab=profile.name,
        logo=_beside(source, path, "logo", profile.logo, admit),
        paper=paper,
        template=_beside(source, path, "template", profile.template, admit),
        address=", ".join(line.strip() for line in lines if line.strip()),
        signers=tuple(profile.signers),
    )


def _beside(source: Source, profile: Path, name: str, stated: str | None, admit: Admit | None) -> Path | None:
    if stated is None:
        return None
    path = profile.parent / stated
    if admit and stated.isprintable():
        admit(path, source.place((name,)))
    if not (stated.isprintable() and path.is_file()):
        remedy = "give its path from the profile's own folder, with / in place of \\"
        raise refusal("unreadable-file", source.place((name,)), f'there is no file "{stated}"', remedy)
    return path
