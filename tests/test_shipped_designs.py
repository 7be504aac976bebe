"""`pedsim check designs`, in .ci/run, holds their numbers."""

import json

import jsonschema
import pytest
import yaml

import pedsim
from tests.support import DESIGNS, command

SCHEMA = json.loads((DESIGNS / "pedsim.schema.json").read_text())


@pytest.mark.parametrize("path", sorted(DESIGNS.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_suits_the_schema_and_has_expectations_with_sources(path):
    design = pedsim.load(path)
    expectations = design.cases[0].spec.expect
    assert design.text.startswith("# yaml-language-server: $schema=pedsim.schema.json")
    # Editors read YAML 1.2, in which 1:2 is text.
    as_an_editor_reads = json.loads(json.dumps(yaml.safe_load(design.text.replace(" 1:2", " '1:2'"))))
    jsonschema.Draft202012Validator(SCHEMA).validate(as_an_editor_reads)
    assert expectations and all(each.source for each in expectations)


def test_the_schema_is_fresh_and_catches_a_misspelt_key():
    fresh = json.loads(command("schema").stdout)
    # Releases of pydantic word a schema differently, so it is the keys that are compared.
    shipped, current = (
        {name: list(model.get("properties", {})) for name, model in ({"": each} | each["$defs"]).items()}
        for each in (SCHEMA, fresh)
    )
    assert shipped == current, "run 'make schema'"
    with pytest.raises(jsonschema.ValidationError, match="sise"):
        jsonschema.validate({"endpoint": {"type": "binary"}, "arms": ["a"], "sise": 3}, SCHEMA)
