"""A MkDocs hook that sets each `math` block as MathML, which browsers draw with no script."""

import re

from latex2mathml.converter import convert

_BLOCK = re.compile(r"(?ms)^```math\n(.*?)\n```$")


def on_page_markdown(markdown: str, **_: object) -> str:
    def as_mathml(block: re.Match[str]) -> str:
        formulas = (
            convert(" ".join(one.split()), display="block") for one in block[1].split("\\\\\n")
        )
        spaced = "".join(f'<div style="margin: 0.7em 0">{one}</div>' for one in formulas)
        return f'<div style="overflow-x: auto; font-size: 1.15em">{spaced}</div>'

    return _BLOCK.sub(as_mathml, markdown)
