"""Run the examples in the README, the manual and the notebooks, and check the pages' links.

Each page runs in an empty folder: its Python blocks in one process, and its commands in a shell.
Give paths to check only those.
"""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A peer is kept out of the development environment. `check_installs.py` runs its example.
PEER = "qiskit_algorithms"


def blocks(text: str, *languages: str) -> list[str]:
    return re.findall(rf"^```(?:{'|'.join(languages)})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def check_page(page: Path, folder: str) -> None:
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"```.*?```", "", text, flags=re.DOTALL)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            raise SystemExit(f"{page.name}: the link {link} is broken")
    for block in blocks(text, "sh", "bash"):
        for line in block.replace("\\\n", " ").splitlines():
            # A cluster's address is the reader's own.
            if line.startswith("vlasov-circuits") and "--scheduler" not in line:
                subprocess.run(line, shell=True, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    code = [block for block in blocks(text, "python") if PEER not in block or importlib.util.find_spec(PEER)]
    if any(block.startswith(">>>") for block in code):
        subprocess.run([sys.executable, "-m", "doctest", page], cwd=folder, check=True)
    elif code:
        script = Path(folder, "examples.py")
        script.write_text("\n".join(code), encoding="utf-8")
        subprocess.run([sys.executable, script], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def check_notebook(path: Path, folder: str) -> None:
    import nbformat
    from nbclient import NotebookClient

    NotebookClient(nbformat.read(path, 4), timeout=600, resources={"metadata": {"path": folder}}).execute()


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    everything = [
        ROOT / "README.md",
        *sorted(ROOT.glob("docs/*.md")),
        *sorted(ROOT.glob("notebooks/*.ipynb")),
    ]
    for path in [Path(name).resolve() for name in sys.argv[1:]] or everything:
        print(f"Checking {path.name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            (check_notebook if path.suffix == ".ipynb" else check_page)(path, folder)


if __name__ == "__main__":
    main()
