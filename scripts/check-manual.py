#!/usr/bin/env python3
"""Checks the manual: `links` follows every link, and `commands` runs what the README and the first steps show.

Each page's code blocks run in order, as one shell script. A block of TOML, Rust or Python whose first line is a comment
with a file's name is saved under that name. Any other block of Python is run.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)\)")
FILE_NAME = re.compile(r"(?:#|//) ([\w/.-]+\.(?:toml|rs|py))\n")

# The commands of these pages are for the checkout. The other pages run in an empty folder beside it.
IN_THE_CHECKOUT = ["docs/install.md", "README.md"]
# `.ci/run` runs the tests itself, with those that need outside tools.
RUN_BY_CI = "cargo test"
# A user ends the live view with Ctrl-C.
INTERRUPTED = r"timeout --preserve-status --signal INT 3 \1 || [ $? = 130 ]"


def git_files(*arguments: str) -> list[Path]:
    listed = subprocess.check_output(["git", "ls-files", "--exclude-standard", *arguments], cwd=ROOT, text=True)
    return [ROOT / name for name in listed.splitlines()]


def prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def fault_of_link(page: Path, link: str, online: bool) -> str | None:
    if re.match(r"https?://", link):
        try:
            if online:
                urllib.request.urlopen(urllib.request.Request(link, headers={"User-Agent": "pairwave"}), timeout=30)
        except (urllib.error.URLError, TimeoutError) as error:
            return str(error)
        return None
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not target.exists():
        return "no such file"
    return "no such heading" if anchor and anchor not in anchors(target) else None


def check_links(online: bool) -> None:
    pages = [page for page in git_files("--cached", "--others", "*.md") if page.exists()]
    links = [(page, link) for page in pages for link in LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page)))]
    faults = [(page, link, fault) for page, link in links if (fault := fault_of_link(page, link, online))]
    index = ROOT / "docs/README.md"
    listed = {link for page, link in links if page == index} | {index.name}
    faults += [(index, page.name, "is not listed") for page in index.parent.glob("*.md") if page.name not in listed]
    for page, link, fault in faults:
        print(f"{page.relative_to(ROOT)}: {link}: {fault}")
    outside = sum(link.startswith("http") for _, link in links)
    print(
        f"{len(links)} links in {len(pages)} pages; the {outside} to other sites were {'' if online else 'not '}fetched"
    )
    sys.exit(1 if faults else 0)


def first_steps() -> list[str]:
    """The pages that the manual's index lists under "First steps"."""
    section = (ROOT / "docs/README.md").read_text(encoding="utf-8").split("## First steps")[1].split("\n## ")[0]
    return [f"docs/{link}" for link in LINK.findall(section)]


def script_of(page: Path) -> str:
    lines = ["set -euxo pipefail"]
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE_NAME.match(code):
            lines.append(f"cat >{named[1]} <<'END OF FILE'\n{code}END OF FILE")
        elif language == "python":
            lines.append(f"python <<'END OF FILE'\n{code}END OF FILE")
        elif language == "sh":
            code = re.sub(rf"^{RUN_BY_CI}\b.*$", "", code, flags=re.MULTILINE)
            lines.append(re.sub(r"^(pairwave [^#\n]*--web\b[^#\n]*)", INTERRUPTED, code, flags=re.MULTILINE))
    return "\n".join(lines)


def run_commands(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        # All that the pages install goes into the scratch folder.
        places = {"CARGO_INSTALL_ROOT": "cargo", "PIPX_HOME": "pipx", "PIPX_BIN_DIR": "bin", "PIPX_MAN_DIR": "man"}
        environment = os.environ | {name: str(scratch / place) for name, place in places.items()}
        environment["PATH"] = os.pathsep.join([str(scratch / "bin"), str(scratch / "cargo/bin"), os.environ["PATH"]])
        for name in names:
            work = ROOT
            if name not in IN_THE_CHECKOUT:
                work = Path(tempfile.mkdtemp(dir=scratch))
                (work / "pairwave").symlink_to(ROOT)
            untracked = set(git_files("--others"))
            start = time.monotonic()
            done = subprocess.run(
                ["bash", "-c", script_of(ROOT / name)],
                cwd=work,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            for file in set(git_files("--others")) - untracked:
                if file.parent == ROOT:
                    file.unlink()
            if done.returncode != 0:
                sys.exit(f"{done.stdout}\nerror: a command of {name} has failed with exit {done.returncode}")
            print(f"{name}: all commands have run, in {time.monotonic() - start:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    jobs = parser.add_subparsers(dest="job", required=True)
    jobs.add_parser("links").add_argument("--online", action="store_true", help="also fetch the links to other sites")
    jobs.add_parser("commands").add_argument("pages", nargs="*", help="by default the README and the first steps")
    arguments = parser.parse_args()
    if arguments.job == "links":
        check_links(arguments.online)
    else:
        run_commands(arguments.pages or list(dict.fromkeys(IN_THE_CHECKOUT + first_steps())))


if __name__ == "__main__":
    main()
