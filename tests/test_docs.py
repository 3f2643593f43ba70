"""Each page's Python blocks run as one script, in an empty folder, as a reader would run them.

.ci/install sets EXAMPLES_VENV to an environment that holds only the wheel. There a page gets the
extras that it names, as in "the `plot` extra" or "pyomo-surrogate[plot,excel]", and no others.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
NAMES = r"`\w+`(?:,?\s+(?:and\s+)?`\w+`)*"
EXTRAS_IN_PROSE = re.compile(rf"{NAMES}(?=\s+extras?\b)|(?<=extras\s){NAMES}|(?<=extra\s){NAMES}")
EXTRAS_IN_CODE = re.compile(r"""(?:pyomo-surrogate|pip install ['"]?\.)\[([\w, ]+)\]""")


def script_of(page):
    """The page's code, with each line at the number that it has on the page."""
    text, lines = page.read_text(encoding="utf-8"), []
    for block in BLOCK.finditer(text):
        lines += [""] * (text.count("\n", 0, block.start(2)) - len(lines))
        lines += [line.removeprefix(block[1]) for line in block[2].splitlines()]
    return "\n".join(lines)


def extras_of(text):
    phrases = EXTRAS_IN_PROSE.findall(text) + EXTRAS_IN_CODE.findall(text)
    return set(re.findall(r"\w+", " ".join(phrases))) - {"and"}


def python_for(page, folder):
    """An interpreter and its PYTHONPATH, which reach the package and no more of the checkout."""
    if venv := os.environ.get("EXAMPLES_VENV"):
        extras = sorted(extras_of(page.read_text(encoding="utf-8")))
        prefixes = [{"base": Path(venv, "extras", extra)} for extra in extras]
        paths = [sysconfig.get_path("purelib", "posix_prefix", prefix) for prefix in prefixes]
        return Path(venv, "bin", "python"), os.pathsep.join(paths)
    shutil.copytree(ROOT / "pyomo_surrogate", folder / "pyomo_surrogate")
    return sys.executable, str(folder)


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if script_of(page)]


def test_blocks_keep_their_line_numbers(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = 2\n  ```\n")
    assert script_of(page).split("\n") == ["", "a = 1", *[""] * 6, "b = 2"]


def test_a_page_names_its_extras():
    text = "With its `dask` extra. `x` takes extra time. Use the extras `plot` and\n`excel`."
    assert extras_of(text) == {"dask", "excel", "plot"}
    assert extras_of("pip install '.[a,b]'  # x[i] needs pyomo-surrogate[c]") == {"a", "b", "c"}


def run(script, page, tmp_path):
    python, path = python_for(page, tmp_path / "library")
    folder = tmp_path / "reader"
    folder.mkdir()
    (folder / "example.py").write_text(script, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": path, "MPLBACKEND": "Agg"}
    return subprocess.run(
        [python, "example.py"], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_an_example_cannot_import_the_gallery(tmp_path):
    done = run("import pyomo_surrogate, models", PAGES[0], tmp_path)
    assert done.stderr.endswith("No module named 'models'\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    done = run(script_of(page), page, tmp_path)
    assert done.returncode == 0, done.stderr
