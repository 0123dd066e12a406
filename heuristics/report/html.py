"""Self-contained HTML pages: the template environment, and pictures as inline data.

A page's template lives in `templates/`, extends `base.html`, and fills its `title` and `body` blocks.
"""

import base64
from functools import cache

import jinja2

_MEDIA = {"png": "image/png", "svg": "image/svg+xml"}


@cache
def environment(*packages: str) -> jinja2.Environment:
    """Templates from the `templates` folder of each package given and of this one. Every value is escaped."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "heuristics.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def data_uri(picture: bytes, format: str = "png") -> str:
    """A PNG or SVG file as the `src` of an image."""
    return f"data:{_MEDIA[format]};base64,{base64.b64encode(picture).decode('ascii')}"
