"""Rewrites tutorial-paper.ipynb from its page: python docs/write_notebook.py"""

import json
import re
from pathlib import Path

PAGE = Path(__file__).with_name("tutorial-paper.md")


def notebook(page: str) -> str:
    """A cell for each Python block, and one for the prose between two. It holds no output."""
    cells = []
    for at, text in enumerate(re.split(r"(?ms)^```python\n(.*?)^```$", page)):
        cell = {"id": str(at), "metadata": {}, "source": text.strip().splitlines(keepends=True)}
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        cells += [cell | (code if at % 2 else {"cell_type": "markdown"})] if text.strip() else []
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    text = notebook(PAGE.read_text(encoding="utf-8"))
    PAGE.with_suffix(".ipynb").write_text(text, encoding="utf-8")
