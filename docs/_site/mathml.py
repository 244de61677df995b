"""A Sphinx extension that writes formulas as MathML, which browsers typeset without any script."""

import html
import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_ALIGNED = re.compile(r"\s*\\begin\{aligned\}(.*)\\end\{aligned\}\s*", re.DOTALL)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(f"<math>{_converted(node.astext(), node, 'inline')}</math>")
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    aligned = _ALIGNED.fullmatch(node.astext())
    body = _table(aligned[1], node) if aligned else _converted(node.astext(), node, "block")
    writer.body.append(f'<div class="formula"><math display="block">{body}</math></div>\n')
    raise nodes.SkipNode


def _table(latex: str, node: nodes.Element) -> str:
    """The rows of `aligned`. site.css aligns their columns, which MathML's attributes cannot."""
    rows = [row.split("&") for row in latex.split(r"\\")]
    lines = []
    for row in rows:
        cells = [f"<mtd>{_converted(cell, node, 'block')}</mtd>" for cell in row]
        # A row of two cells, such as the objective, may run on under the ranges of the others.
        if len(row) == 2 and (spare := max(map(len, rows)) - 2):
            cells[1] = cells[1].replace("<mtd>", f'<mtd columnspan="{spare + 1}">', 1)
        lines.append(f"<mtr>{''.join(cells)}</mtr>")
    return f'<mtable displaystyle="true">{"".join(lines)}</mtable>'


def _converted(latex: str, node: nodes.Element, display: str) -> str:
    """What goes inside the element <math>."""
    if not latex.strip():
        return ""
    markup = convert(latex, display=display).partition(">")[2].removesuffix("</math>")
    # The converter passes a command that it does not know through as text.
    for unknown in re.findall(r"\\\w*", html.unescape(markup)):
        logging.getLogger(__name__).warning("cannot typeset %s", unknown, location=node)
    return markup
