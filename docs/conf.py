"""The site: ``sphinx-build -W docs build/site``.

The pages are plain Markdown. The navigation comes from the links in index.md, and the reference
from the public names, so that neither has a list of its own to keep up.
"""

import inspect
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import ratevol as rv

HERE = Path(__file__).parent
SAVED = HERE.parent / "tests" / "saved" / "format-1"

project = "ratevol"
release = rv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "code"
smartquotes_action = "D"  # dashes only: a quoted option must keep its straight quotes
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
add_module_names = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"ratevol {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def entry(module: str, name: str, item: Any) -> str:
    if inspect.isfunction(item):
        kind = f"autofunction:: {name}"
    elif issubclass(item, BaseException):
        kind = f"autoexception:: {name}\n   :show-inheritance:"
    else:
        # Users construct only the classes whose docstrings have parameters.
        signature = "" if "Parameters\n" in item.__doc__ else "()"
        kind = f"autoclass:: {name}{signature}\n   :members:"
    return f".. currentmodule:: {module}\n.. {kind}\n"


def result_entry(cls: type) -> str:
    """What a model's result adds to every result."""
    own = [name for name in dir(cls) if name[0] != "_" and not hasattr(rv.Result, name)]
    members = [
        f"   .. auto{'method' if inspect.isfunction(getattr(cls, name)) else 'property'}:: {name}"
        for name in own
    ]
    head = [f".. currentmodule:: {cls.__module__}", f".. autoclass:: {cls.__name__}()", ""]
    return "\n".join([*head, *members, ""]) if own else ""


def reference() -> Iterator[tuple[str, list[str]]]:
    """The title and the entries of each page."""
    public = {name: getattr(rv, name) for name in rv.__all__ if name != "__version__"}
    modules = [item for item in public.values() if inspect.ismodule(item)]
    pages: dict[str, list[str]] = {"Models": [], "Results": [], "Functions": [], "Errors": []}
    for name, item in public.items():
        if inspect.isfunction(item):
            pages["Functions"].append(entry("ratevol", name, item))
        elif inspect.isclass(item):
            title = "Models" if hasattr(item, "_options") else "Results"
            page = pages["Errors" if issubclass(item, BaseException) else title]
            page.insert(0 if item in (rv.Model, rv.Result) else 99, entry("ratevol", name, item))
    results = (type(rv.load(SAVED / f"{name}.json")) for name in rv.models.NAMES)
    pages["Results"] += [result_entry(cls) for cls in dict.fromkeys(results)]
    yield from pages.items()
    for module in modules:
        name = module.__name__
        entries = [entry(name, each, getattr(module, each)) for each in module.__all__]
        yield name, [f".. automodule:: {name}\n", *entries]


def toctree(pages: list[str], option: str) -> str:
    return "\n".join(["", "```{toctree}", option, *pages, "```", ""])


def write_pages(app: Sphinx) -> None:
    folder = HERE / "generated"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for place, (title, entries) in enumerate(reference()):
        text = "\n".join([title, "=" * len(title), "", *entries])
        (folder / f"api-{place:02}-{title.lower()}.rst").write_text(text, encoding="utf-8")
    changes = (HERE.parent / "CHANGELOG.md").read_text(encoding="utf-8")
    (folder / "changelog.md").write_text(changes.replace("](docs/", "](../"), encoding="utf-8")


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = source[0].replace("](../CHANGELOG.md", "](generated/changelog.md")
    if page == "api":
        source[0] += toctree(["generated/api-*"], ":glob:\n:maxdepth: 2")
    elif page == "index":
        for section in source[0].split("\n## ")[1:]:
            pages = re.findall(r"^\| \[.*?\]\((.*?)\.md\)", section, re.M)
            source[0] += toctree(pages, f":hidden:\n:caption: {section.splitlines()[0]}")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_navigation)
