"""An MkDocs hook that turns equations, in GitHub's notation, into MathML.

Browsers draw that themselves, so the pages fetch no script from another site.
"""

import html
import re
from typing import Any

from latex2mathml.converter import convert

BLOCK = re.compile(r'<pre><code class="language-math">(.*?)</code></pre>', re.DOTALL)
INLINE = re.compile(r"\$<code>(.*?)</code>\$")


def on_page_content(content: str, **_: Any) -> str:
    content = BLOCK.sub(lambda found: _mathml(found[1], "block"), content)
    return INLINE.sub(lambda found: _mathml(found[1], "inline"), content)


def _mathml(latex: str, display: str) -> str:
    converted = convert(html.unescape(latex), display=display)
    if unknown := re.search(r"\\\w+", converted):  # the converter passes these on as text
        raise ValueError(f"{unknown[0]} cannot be drawn, in: {latex}")
    return converted
