"""The HTML that a notebook shows for our objects. Every text passes through `escape`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


def table(caption: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    # These classes keep MathJax from reading what stands between two dollar signs.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<caption style="text-align:left;white-space:nowrap">{escape(caption)}</caption>'
        f"{head}<tbody>{body}</tbody></table>"
    )


def side_by_side(*parts: str) -> str:
    style = "display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start"
    return f'<div style="{style}">{"".join(parts)}</div>'
