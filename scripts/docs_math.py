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
    content = BLOCK.sub(lambda found: convert(html.unescape(found[1]), display="block"), content)
    return INLINE.sub(lambda found: convert(html.unescape(found[1])), content)
