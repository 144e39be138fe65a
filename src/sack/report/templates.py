"""Fill the HTML templates. Every value is escaped, unless the code that made it has marked it as markup."""

from typing import Any

import jinja2

from sack.config.resources import project_root

__all__ = ["fill"]


def fill(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(project_root() / "workflow" / "report")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template(template).render(**values) + "\n"
