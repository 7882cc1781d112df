"""Rewrites the table of keys in reference.md from their declarations."""

import re
from pathlib import Path

import uavcore
from uavcore.files.template import default_text
from uavcore.model.declaration import Key, flat_keys

REFERENCE = Path(__file__).with_name("reference.md")
HEADER = "| key | unit | range | default | |\n| --- | --- | --- | --- | --- |\n"


def row(key: Key) -> str:
    numbers = key.reader.numbers
    span = f"{numbers.ge:g} to {numbers.le:g}" if numbers else ""
    span = re.sub(r"e\+?(-?)0*", r"e\1", span)
    default = "required" if key.is_required else key.unset or default_text(key)
    return f"| `{key.name}` | {key.unit} | {span} | {default} | {key.help} |\n"


def rewritten(text: str) -> str:
    before, _, rest = text.partition(HEADER)
    rows = "".join(map(row, flat_keys(uavcore.Scenario).values()))
    return before + HEADER + rows + rest[rest.index("\n\n") + 1 :]


if __name__ == "__main__":
    REFERENCE.write_text(rewritten(REFERENCE.read_text(encoding="utf-8")), encoding="utf-8")
