"""A page that needs no other file. Whatever is put on it is escaped, and stays text."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from io import BytesIO
from typing import Any

from lagwise._base.errors import require
from lagwise._output.report import Table

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 54em;
  margin: 2em auto; padding: 0 1em; overflow-wrap: break-word; }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ccc; break-after: avoid; }
img { display: block; max-width: 100%; margin: 1em auto; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-size: 90%; }
th, td { padding: .3em 1.2em .3em 0; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #888; }
"""
DPI = 120


class Page:
    def __init__(self, title: str) -> None:
        self.title = escape(title)
        self.parts = [f"<h1>{self.title}</h1>"]

    def heading(self, text: str) -> None:
        self.parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self.parts.append(f"<p>{escape(text)}</p>")

    def items(self, texts: Iterable[str]) -> None:
        self.parts.append(f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>")

    def table(self, table: Table) -> None:
        self.parts.append(f"<div>{table.html()}</div>")

    def picture(self, figure: Any, description: str) -> None:
        """Closes the figure."""
        figure.savefig(png := BytesIO(), format="png", dpi=DPI, metadata={"Software": None})
        require("matplotlib.pyplot", "a report").close(figure)
        source = f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
        width = round(94 * figure.get_figwidth())
        self.parts.append(f'<img alt="{escape(description)}" width="{width}" src="{source}">')

    def html(self) -> str:
        head = [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{self.title}</title>\n<style>{STYLE}</style>",
        ]
        return "\n".join([*head, *self.parts, "</html>\n"])
