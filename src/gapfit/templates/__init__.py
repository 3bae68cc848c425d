"""The Jinja templates of the pages and tables. Every value is escaped on its way in."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

FOLDER = Path(__file__).parent
# Jinja's usual delimiters would clash with the braces of LaTeX.
_ANGLES: dict[str, Any] = {"variable_start_string": "<<", "variable_end_string": ">>"}
_ANGLES |= {"block_start_string": "<%", "block_end_string": "%>"}


def render_html(template: str, /, **values: Any) -> str:
    return _environment(autoescape=True).get_template(template).render(values)


def render_text(template: str, escape: Callable[[str], str], /, **values: Any) -> str:
    """Render Markdown or LaTeX, with `escape` applied to each value that the template prints."""
    environment = _environment(finalize=lambda value: escape(str(value)), **_ANGLES)
    return environment.get_template(template).render(values)


def _environment(**options: Any) -> Environment:
    return Environment(
        loader=FileSystemLoader(FOLDER),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **options,
    )
