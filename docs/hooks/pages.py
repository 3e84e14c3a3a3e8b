"""Makes the README the home page, and a page of each file outside docs/ that a link leads to."""

import re
from os.path import relpath
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
CODE_OR_LINK = re.compile(r"```.*?```|`[^`]*`|(?<=\]\()(?!https?:)([^)#]+)", re.DOTALL)
LANGUAGES = {".py": "python", ".R": "r", ".rs": "rust", ".yml": "yaml"}


def on_files(files: Files, config: Any) -> Files:
    def relinked(source: Path, uri: str) -> str:
        def moved(found: re.Match[str]) -> str:
            if found[1] is None or not (target := (source.parent / found[1]).resolve()).is_file():
                return found[0]
            if target == ROOT / "README.md":
                target = DOCS / "index.md"
            elif not target.is_relative_to(DOCS):
                target = DOCS / _listing(target, files, config)
            return Path(relpath(target, (DOCS / uri).parent)).as_posix()

        return CODE_OR_LINK.sub(moved, source.read_text(encoding="utf-8"))

    for page in files.documentation_pages():
        page.content_string = relinked(DOCS / page.src_uri, page.src_uri)
    home = relinked(ROOT / "README.md", "index.md")
    files.append(File.generated(config, "index.md", content=home))
    return files


def _listing(path: Path, files: Files, config: Any) -> str:
    name = path.relative_to(ROOT).as_posix()
    if (uri := f"files/{name.lstrip('.')}.md") not in files.src_uris:
        language, text = LANGUAGES.get(path.suffix, "text"), path.read_text(encoding="utf-8")
        page = f"# `{name}`\n\n````{language}\n{text}````\n"
        files.append(File.generated(config, uri, content=page, inclusion=InclusionLevel.NOT_IN_NAV))
    return uri
