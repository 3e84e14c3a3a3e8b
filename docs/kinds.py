"""Rewrites the interface page's list of models and methods from the registry: `make interface`."""

import re
from dataclasses import fields
from pathlib import Path

from lagwise._descriptions.described import Described

PAGE = Path(__file__).with_name("interface.md")
LIST = re.compile(r"(?<=<!-- kinds -->\n).*(?=<!-- end of kinds -->)", re.DOTALL)


def kinds() -> str:
    lines = ["| Name | Is a | Keywords |", "|---|---|---|"]
    for root in sorted(Described.__subclasses__(), key=lambda root: root.__name__):
        for name, kind in sorted(root._kinds.items()):
            keywords = ", ".join(field.name for field in fields(kind))
            lines.append(f"| `{name}` | {root.__name__.lower()} | {keywords} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(LIST.sub(kinds(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
