import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import ROOT


@pytest.mark.parametrize(
    ("file", "imported", "contract"),
    [
        ("service/draft.py", "pce.service.state", "No circle of modules"),
        ("formats/reading.py", "pce.formats", "No circle of modules"),
        ("service/threads/workers.py", "pce.service.paths.precomputation", "No circle of packages"),
        ("pcep/server.py", "pce.service.pce", "Only the entry and REST know the whole service"),
        ("igp/spf.py", "pce.paths.exclusions", "Imports point down"),
    ],
)
def test_the_linter_refuses_a_wrong_import_even_for_typing(tmp_path, file, imported, contract):
    shutil.copytree(ROOT / "pce", tmp_path / "pce", ignore=shutil.ignore_patterns("__pycache__", "static"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    with (tmp_path / "pce" / file).open("a") as source:
        source.write(f"if TYPE_CHECKING:\n    import {imported}\n")
    linter = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([linter, "--no-cache"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"{contract} BROKEN" in done.stdout
