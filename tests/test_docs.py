import doctest
import re
import shlex
import shutil
import tomllib

import pytest

from gsd.config.model import Config
from gsd.rehearsal.stage import merged
from tests import reference
from tests.reference import ROOT

DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("path", DOCS, ids=lambda path: path.name)


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL)


def items(lines):
    return {(kind, name, word) for kind, name, *words in map(str.split, lines) for word in words or [""]}


def test_the_public_surface_is_pinned():
    """Lines are only ever added to surface.txt: what has been released stays."""
    pinned, present = items((ROOT / "tests/surface.txt").read_text().splitlines()), items(reference.surface())
    assert not pinned - present, "this would break users' programs"
    assert not present - pinned, "if this is meant to be public for good, run python -m tests.reference"


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_references_say_what_the_code_does(name):
    assert (ROOT / name).read_text() == reference.page(name), "run python -m tests.reference"


def test_every_route_is_documented():
    text = (ROOT / "docs/mqtt-and-http.md").read_text()
    assert [route for route in reference.routes() if f"`{route}`" not in text] == []


def test_every_config_in_the_manual_is_valid():
    examples = [block for path in DOCS for block in blocks(path, "toml")]
    assert len(examples) >= 4
    for block in examples:
        settings = tomllib.loads(block)
        Config.model_validate(settings if "station" in settings else merged({"station": {"locator": "EM97"}}, settings))


def test_every_command_in_the_manual_exists_with_those_flags():
    known = {words: {flag for each in command.params for flag in each.opts} for words, command in reference.commands()}
    texts = [path.read_text().partition(reference.MARK)[0] for path in DOCS]
    code = [each for text in texts for each in re.findall(r"```sh\n.*?```|`[^`\n]+`", text, re.DOTALL)]
    mentions = [
        line.split() for each in code for line in re.findall(r"(?:^|`)(gsd [a-z][^`\n#|&>]*)", each, re.MULTILINE)
    ]
    assert len(mentions) > 40
    for words in mentions:
        flags = known.get(" ".join(words[:3])) or known.get(" ".join(words[:2]))
        assert flags or (len(words) == 2 and words[1] in ("sim", "study", "network")), words
        assert {word for word in words if re.match("--?[a-z]", word)} <= (flags or set()), words


@pytest.mark.parametrize(
    "line",
    [
        line
        for path in DOCS
        for block in blocks(path, "console")
        for line in re.findall(r"^\$ gsd (.*)", block, re.MULTILINE)
    ],
)
def test_the_examples_run(gsd, tmp_path, line):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    assert gsd(*shlex.split(line)).stdout


def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    result = doctest.testfile(str(ROOT / "docs/python-api.md"), module_relative=False)
    assert result.attempted and not result.failed


@every_page
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        assert not anchor or re.search(rf"(?im)^#+ {anchor.replace('-', '.')}$", linked.read_text()), anchor
