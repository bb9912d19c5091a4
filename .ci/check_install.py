"""Installs haulspec in a new environment outside the checkout, and uses it as a new user would.

python .ci/check_install.py [wheel|git]

The install is read-only, its path has a space and an accent, the terminal is ASCII, and two first runs start at once.
"""

import os
import stat
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "py.typed",
    "dsl/syntax/grammar.lark",
    "dsl/help.toml",
    "report/static/vendor/three.LICENSE",
    "examples/first.haul",
)


def install(folder: Path, source: str) -> Path:
    """Returns the folder of the environment's commands."""
    venv.create(folder / "env", with_pip=True)
    commands = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = [str(commands / "python"), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        package = str(next(folder.glob("*.whl")))
    subprocess.run([*pip, "install", "--no-compile", "-c", ROOT / "requirements.lock", package], check=True)
    return commands


def contents(folder: Path) -> dict[Path, int]:
    """Return a stamp of each file in a folder, to see whether a run changes it."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


def check(folder: Path, source: str) -> None:
    """Install haulspec from a source into a new environment, and run it there."""
    commands, work = install(folder, source), folder / "my café"
    (package,) = (path.parent for path in (folder / "env").rglob("haulspec/api.py"))
    assert [name for name in SHIPPED if not (package / name).is_file()] == []
    for path in (package, *package.rglob("*")):
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    installed = contents(package)  # modes do not stop root, so a change is looked for as well
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    settings |= {"PYTHONIOENCODING": "ascii", "HAULSPEC_CACHE_DIR": str(folder / "cache")}
    settings["HAULSPEC_BACKGROUND_COMPILE"] = "0"  # The folder is removed afterwards.
    work.mkdir()

    def at_once(*lines: str) -> None:
        runs = [subprocess.Popen([commands / "haulspec", *line.split()], cwd=work, env=settings) for line in lines]
        assert [run.wait() for run in runs] == [0] * len(lines), lines

    at_once("--version", "--help", "init")
    at_once(*(f"solve starter.haul --time-limit 3 --out plan{number}.json" for number in (1, 2)))
    at_once("verify starter.haul plan1.json", "report starter.haul plan2.json -o plän.html")
    at_once("solve starter.haul --time-limit 2 --quiet --out plan.xlsx")
    assert "THREE" in (work / "plän.html").read_text(encoding="utf-8")
    assert contents(package) == installed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="haulspec é ") as name:
        check(Path(name), sys.argv[1] if len(sys.argv) > 1 else "wheel")
    print("The install works.")
