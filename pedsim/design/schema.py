"""The JSON Schema of design files, for editors."""

import json
from typing import Any

from pedsim.design.spec.root import DesignSpec

# Forms that pedsim reads and YAML itself takes for text: 97.5%, 5e-1, 1:2.
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[+\-−]?[0-9.][0-9._ eE+\-]*%?$"}
_RATIO = {"type": "string", "pattern": r"^[0-9. ]+(:[0-9. ]+)+$"}


def _loosened(node: Any, key: str = "") -> Any:
    """Pydantic's schema describes values after pedsim has read them. This allows for how they may be written."""
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    if key in ("properties", "$defs"):
        return {name: _loosened(value, f".{name}") for name, value in node.items()}
    node = {
        ("anyOf" if name == "oneOf" else name): _loosened(value, name)
        for name, value in node.items()
        if name != "title"
    }
    notes = {name: node.pop(name) for name in ("description", "default") if name in node}
    others: list[Any] = []
    if node.get("type") in ("number", "integer"):
        others = [_NUMBER_AS_TEXT]
    elif node == {"type": "string"}:  # a name may look like a number, or be "no"
        node = {"type": ["string", "number", "boolean", "null"]}
    elif key == ".allocation":
        others = [_RATIO]
    elif key in (".require", ".tune", ".at", ".calibrate", ".expect"):  # one entry may stand for a list
        others = [next(each["items"] for each in node.get("anyOf", [node]) if "items" in each)]
    elif key in (".PkParameter", ".Weight"):
        others = [{"type": "number", "exclusiveMinimum": 0}]
    return ({"anyOf": [node, *others]} if others else node) | notes


def schema_text() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "pedsim design"}
    return json.dumps(schema | _loosened(DesignSpec.model_json_schema()), indent=1) + "\n"
