"""Lay out the manual's pages in build/manual, from which `make docs` builds the site.

The Markdown is written to be read in the repository. On the site the README is the front page, and
each script that a page links to gets a page of its own.
"""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "build" / "manual"
SCRIPT_LINK = re.compile(r"\]\((?:\.\./)?(scripts/[\w/]+)\.py\)")


def main() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES)
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("(LICENSE)", "(licence.md)")
    write("index.md", re.sub(r'(\]\(|src=")docs/', r"\1", readme))
    recipes = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    write("contributing.md", recipes.replace("](docs/", "]("))
    write("licence.md", (ROOT / "LICENSE").read_text(encoding="utf-8"))
    for page in list(PAGES.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        for script in SCRIPT_LINK.findall(text):
            source = (ROOT / f"{script}.py").read_text(encoding="utf-8")
            write(f"{script}.md", f"# `{script}.py`\n\n````python\n{source}````\n")
        text = re.sub(r"^```(\w+) title=(\S+)$", r'```\1 title="\2"', text, flags=re.M)
        text = re.sub(r"\]\((\.\./)?CONTRIBUTING\.md", "](contributing.md", text)
        write(page.name, SCRIPT_LINK.sub(r"](\1.md)", text))


def write(name: str, text: str) -> None:
    (PAGES / name).parent.mkdir(parents=True, exist_ok=True)
    (PAGES / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
