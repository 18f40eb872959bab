"""Every Python block and every `$ ktexact` line of the manual runs, page by page, in an empty folder.

A block that cannot has `<!-- not run: reason -->` on the line before it.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.commands import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .*-->\n)?```(python|console)\n((?s:.*?))^```$", re.MULTILINE)
COMMAND = re.compile(r"^\$ ktexact (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def blocks(page):
    return [(kind, text) for skipped, kind, text in BLOCK.findall(page.read_text()) if not skipped]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(x, id=x.name, marks=[pytest.mark.deep] * (x.name in ("adapters.md", "audit.md")))
        for x in filter(blocks, PAGES)
    ],
)
def test_the_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "manual"}
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for arguments, shown in COMMAND.findall(text.replace("\\\n", " ")):
            result = run(*shlex.split(arguments, comments=True))
            assert result.status == 0, f"ktexact {arguments}: {result.err}"
            printed = [line.split() for line in (result.out + result.err).splitlines()]
            for line in shown.splitlines():
                assert line.split() in [*printed, [], ["..."]], f"ktexact {arguments} prints\n{result.out}"


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("proofs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], anchor
