"""How our JSON files are laid out."""

import json
from collections.abc import Mapping


def json_lines(fields: Mapping[str, object]) -> str:
    """A JSON object with a line for each key."""
    lines = (f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
