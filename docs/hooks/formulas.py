"""Turns the fenced blocks marked `math` into MathML, which a browser draws with no script."""

import logging
import re
from typing import Any

from latex2mathml.converter import convert

FORMULA = re.compile(r"^```math\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def drawn(formula: re.Match[str]) -> str:
        mathml = convert(formula[1].strip(), display="block")
        for unknown in re.findall(r"\\[A-Za-z]+", mathml):
            logging.getLogger("mkdocs").warning("%s: %s is unknown", page.file.src_uri, unknown)
        return f'<div class="formula">{mathml}</div>'

    return FORMULA.sub(drawn, markdown)
