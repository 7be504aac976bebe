"""YAML as a statistician means it."""

import pytest

import pedsim

TEXT = """\
name: Étude
endpoint: {type: normal, sd: 10}
arms: [control, drug]
allocation: [1, 2]
size: 90
success: {final: 0.975, margin: -0.5}
scenarios:
  target: {control: 0, effect: 5}
"""


def loaded(folder, content):
    (folder / "d.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return pedsim.load(folder / "d.yaml")


def problems(folder, content):
    with pytest.raises(pedsim.InputError) as caught:
        loaded(folder, content)
    return caught.value.problems


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("[1, 2]", "1:2"),
        TEXT.replace("90", "090"),
        TEXT.replace("0.975", "97.5%"),
        TEXT.replace("-0.5", "-5e-1"),
        TEXT.replace("-0.5", "\u22120.5").replace(": ", ":\u00a0"),
        TEXT.replace("normal", "Normal").replace("size", "SIZE").replace("effect", "Effect"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("final", "\ufb01nal"),
        f"---\n{TEXT}...\n",
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
    ],
    ids=lambda _: "",
)
def test_other_spellings_are_the_same_design(tmp_path, content):
    expected = loaded(tmp_path, TEXT).resolved()
    assert (expected["name"], expected["allocation"], expected["success"]["margin"]) == ("Étude", [1, 2], -0.5)
    assert loaded(tmp_path, content).resolved() == expected


def test_another_code_page_gets_a_warning(tmp_path):
    assert loaded(tmp_path, TEXT.encode("cp1252")).warnings == []
    assert loaded(tmp_path, TEXT.replace("Étude", "Доза")).warnings == []
    assert "Save it as UTF-8" in loaded(tmp_path, TEXT.replace("Étude", "Доза").encode("cp1251")).warnings[0]


@pytest.mark.parametrize("name", ["null", "no", "10", "090", "True"])
def test_names_are_text_also_where_they_are_referred_to(tmp_path, name):
    design = loaded(
        tmp_path,
        f"""
endpoint: {{type: binary}}
arms: [{name}, drug]
size: 20
priors:
  {name}: {{{name}: {{type: beta, a: 300, b: 700}}}}
success: {{prior: {name}, final: 0.9}}
scenarios:
  {name}: {{{name}: 0.3, drug: 0.3}}
expect: [{{scenario: {name}, metric: success, at_most: 0.5}}]
""",
    )
    spec = design.cases[0].spec
    assert (spec.arms[0], spec.success.prior, spec.expect[0].scenario) == (name, name, name)
    assert pedsim.check(design).passed


@pytest.mark.parametrize(
    ("old", "new", "line", "cause", "mend"),
    [
        ("size: 90", "size: 90\nsize: 80", 6, "given twice", "Keep one"),
        ("  target", "\ttarget", 8, "tab", "spaces"),
        ("0.975", "0,975", 6, "decimal comma", "point"),
        ("size: 90", "size: 1,000", 5, "comma", "no comma"),
        ("0.975", "97.5", 6, "not between 0 and 1", "97.5%"),
        ("success", "sucess", 6, "not a key", "Did you mean 'success'"),
        ("control: 0", "contrl: 0", 8, "no arm 'contrl'", "Did you mean 'control'"),
        ("normal", "nromal", 2, "not a choice", "Did you mean 'normal'"),
        ("final:", "prior: vague, final:", 6, "no 'vague' under 'priors'", "Define it"),
        ("[control, drug]", "[control, drug", 4, "not valid YAML", "brackets"),
        ("size: 90", "size: !!python/object/apply:os.getcwd []", 5, "tag", "Remove"),
        ("size: 90", "size: 10000001", 5, "limit", "10,000,000"),
        ("name: Étude", "pedsim: 2", 1, "format 1", "Upgrade"),
    ],
)
def test_a_mistake_gets_its_line_cause_and_mend(tmp_path, old, new, line, cause, mend):
    (problem,) = problems(tmp_path, TEXT.replace(old, new))
    assert (problem.file, problem.line) == (str(tmp_path / "d.yaml"), line)
    assert cause in problem.cause and mend in problem.mend


def test_every_mistake_is_reported_at_once(tmp_path):
    text = TEXT.replace("size: 90", "size: many").replace("0.975", "97.5").replace("control: 0", "contrl: 0")
    assert [problem.line for problem in problems(tmp_path, text)] == [5, 6, 8]


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12))


@pytest.mark.parametrize(
    "text",
    [
        BOMB,
        "a: " + "[" * 3000 + "]" * 3000,
        TEXT + "#" * 2_000_000,
        TEXT.replace("size: 90", "size: 1e6\nlooks: {every: 1}"),
        TEXT.replace("effect: 5", "effect: {from: 0, to: 1, step: 1e-7}"),
        TEXT + "sweep: {size: {from: 10, to: 2000, step: 1}, success.margin: {from: 0, to: 1, step: 0.001}}",
    ],
    ids=["aliases", "nesting", "bytes", "looks", "grid", "rows"],
)
def test_limits(tmp_path, text):
    assert "limit" in problems(tmp_path, text)[0].cause


@pytest.mark.parametrize(
    ("content", "cause"), [("", "empty"), ("- 1", "mapping"), (b"PK\x03\x04\x00\x00abcdefgh", "not a text")]
)
def test_files_that_are_not_designs(tmp_path, content, cause):
    assert cause in problems(tmp_path, content)[0].cause
