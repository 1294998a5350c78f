"""Runs the `sh` and `python` blocks of each page, in order, in an empty folder.

A block that cannot run, such as a synopsis, is fenced as `text`. test_install.py builds the C++ ones.
"""

import os
import re
import subprocess
import sys

import pytest
from command import BUILD, PROGRAM, ROOT

PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^```(sh|bash|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)

# These tests already run under `make test`, and test_install.py covers installing.
PREAMBLE = f"""set -e
make() {{ if [ "$*" = demo ]; then command make -f '{ROOT}/Makefile' --assume-old=all demo; fi; }}
for tool in git cd pip cmake sudo apt-get scripts/setup.sh .ci/run; do eval "$tool() {{ :; }}"; done
"""


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name_of)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "build").mkdir()
    (tmp_path / "build/bayeslqr").symlink_to(PROGRAM)
    lines = ["import subprocess"]
    for language, code in BLOCK.findall(page.read_text()):
        lines.append(
            code
            if language == "python"
            else f"subprocess.run(['bash', '-c', {PREAMBLE + code!r}], check=True)"
        )
    environment = {
        **os.environ,
        "PATH": f"{tmp_path / 'build'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(BUILD / "python"),
    }
    command = [sys.executable, "-c", "\n".join(lines)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors_of(file), f"{target}#{anchor}"


def test_the_list_of_warnings_agrees_with_the_library_s():
    source = (ROOT / "src/support/warnings.cpp").read_text()
    words = {
        "never": "",
        "when_severe": "casts doubt if severe",
        "always": "casts doubt",
        "without_rivals": "casts doubt without rivals",
    }
    kinds = [(code, words[doubt]) for code, doubt in re.findall(r'\{\s*"([a-z-]+)",\s*(\w+),', source)]
    rows = re.findall(r"^- `(.+?)`(?: \((.+?)\))?: .", (ROOT / "docs/warnings.md").read_text(), re.M)
    assert kinds
    assert sorted(rows) == sorted(kinds)
