"""Adds a page for each public name, which mkdocstrings fills from the docstrings."""

from typing import Any

from mkdocs.structure.files import File, Files

import lagwise as lw

# The first of these that a class's module starts with gives its section.
SECTIONS = {
    "lagwise._data": "Data and targets",
    "lagwise._descriptions.margins": "Transforms and families",
    "lagwise._descriptions": "Models",
    "lagwise._estimation": "Methods",
    "lagwise._base": "Errors",
    "lagwise": "Results",
}


def on_files(files: Files, config: Any) -> Files:
    sections: dict[str, list[dict[str, str]]] = {x: [] for x in ("Functions", *SECTIONS.values())}
    for name in sorted([*set(lw.__all__) - {"__version__"}, "sklearn"]):
        member, section, folder = getattr(lw, name, None), "Functions", "reference"
        if isinstance(member, type):  # `Fit` and `fit` would be one file on Windows and macOS
            section = next(
                x for start, x in SECTIONS.items() if member.__module__.startswith(start)
            )
            folder += "/classes"
        uri, page = f"{folder}/{name}.md", f"::: lagwise.{name}\n"
        if section == "Results":  # which users do not construct
            page += "    options: {merge_init_into_class: false}\n"
        files.append(File.generated(config, uri, content=page))
        sections[section].append({name: uri})
    reference = next(entry["Reference"] for entry in config.nav if "Reference" in entry)
    reference[1:] = [{title: pages} for title, pages in sections.items()]
    return files
