#!/usr/bin/env python3
"""Makes a release in dist/: for each platform, a wheel with the module and the command, and an archive of the command.

Without arguments it builds for x86-64 and 64-bit Arm Linux with glibc 2.28, and must run on one of those two.
`host` builds only for the system that it runs on, with that system's own linker. Nothing is published.
It needs rustup and Python 3.11, and installs its other tools into the target folder.
"""

import argparse
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
TOOLS = BUILD / "release-tools" / ("Scripts" if os.name == "nt" else "bin")
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text(encoding="utf-8"))["package"]["version"]
COMMAND = "pairwave.exe" if os.name == "nt" else "pairwave"

LINUX_MACHINES = ["x86_64", "aarch64"]
GLIBC_MINOR = 28
MAX_WHEEL_BYTES = 20_000_000
PACKING_TOOLS = ["maturin~=1.17.3", "wheel~=0.48.0"]
CROSS_TOOLS = ["auditwheel~=6.8.2", "cargo-zigbuild~=0.24.1", "ziglang~=0.17.1"]

# Where each shell looks for its completions, under a prefix such as /usr/local.
COMPLETIONS = {
    "bash": "share/bash-completion/completions/pairwave",
    "zsh": "share/zsh/site-functions/_pairwave",
    "fish": "share/fish/vendor_completions.d/pairwave.fish",
    "powershell": "share/powershell/pairwave.ps1",
}
LINUX_FILES = {
    "packaging/60-pairwave.rules": "lib/udev/rules.d",
    "packaging/pairwave-modem.service": "lib/systemd/system",
}


def run(*words: str | Path, target_folder: Path = BUILD) -> str:
    """Runs a program in the checkout, with the tools on its path, and gives its standard output."""
    path = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "CARGO_TARGET_DIR": str(target_folder)}
    program = shutil.which(str(words[0]), path=path)
    if program is None:
        sys.exit(f"error: {words[0]} is not installed; Rust comes from https://rustup.rs")
    done = subprocess.run([program, *words[1:]], cwd=ROOT, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode != 0:
        sys.exit(f"{done.stdout}error: `{' '.join(map(str, words))}` has failed")
    return done.stdout


def build_command(triple: str | None) -> Path:
    """Builds the command for a Linux target, or for the host."""
    if triple is None:
        run("cargo", "build", "--release", "--locked")
        return BUILD / "release" / COMMAND
    if not Path(run("rustc", "--print", "target-libdir", "--target", triple).strip()).exists():
        run("rustup", "target", "add", triple)
    run("cargo-zigbuild", "zigbuild", "--release", "--locked", "--target", f"{triple}.2.{GLIBC_MINOR}")
    return BUILD / triple / "release" / COMMAND


def make_wheel(triple: str | None, command: Path, scratch: Path) -> Path:
    """Builds the module's wheel, and adds the command as one of its scripts."""
    flags = ["--compatibility", "linux"] if sys.platform == "linux" else []
    if triple is not None:
        flags = ["--zig", "--target", triple, "--compatibility", f"manylinux_2_{GLIBC_MINOR}"]
    run("maturin", "build", "--release", *flags, "--out", scratch / "module", target_folder=BUILD / "wheel")
    (module,) = (scratch / "module").iterdir()
    run("wheel", "unpack", "--dest", scratch / "unpacked", module)
    (unpacked,) = (scratch / "unpacked").iterdir()
    copy_into(command, unpacked / f"pairwave-{VERSION}.data" / "scripts")
    run("wheel", "pack", "--dest-dir", scratch, unpacked)
    return scratch / module.name


def check_wheel(wheel: Path) -> None:
    """Ends the script unless the wheel is small enough, and needs no more of its system than its tag says."""
    verdict = " ".join(run("auditwheel", "show", wheel).split())
    tag = re.search(r'is consistent with the following platform tag: "manylinux_2_(\d+)_', verdict)
    if tag is None or int(tag[1]) > GLIBC_MINOR:
        sys.exit(f"error: auditwheel does not accept the wheel: {verdict}")
    if wheel.stat().st_size > MAX_WHEEL_BYTES:
        sys.exit(f"error: {wheel.name} has {wheel.stat().st_size} bytes, and the limit is {MAX_WHEEL_BYTES}")


def copy_into(file: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(file, folder)


def owned_by_root(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = "root"
    return member


def make_archive(triple: str, command: Path, native_command: Path, scratch: Path) -> Path:
    """Packs the command in the layout of /usr/local. `native_command` writes the man pages and the completions."""
    prefix = scratch / f"pairwave-{VERSION}-{triple}"
    copy_into(command, prefix / "bin")
    for shell, place in COMPLETIONS.items():
        (prefix / place).parent.mkdir(parents=True)
        (prefix / place).write_text(run(native_command, "completions", shell), encoding="utf-8")
    (prefix / "share/man/man1").mkdir(parents=True)
    run(native_command, "man", prefix / "share/man/man1")
    for name in ["README.md", "CHANGELOG.md", "LICENSE"]:
        copy_into(ROOT / name, prefix / "share/doc/pairwave")
    for name in ["docs", "flowgraphs"]:
        shutil.copytree(ROOT / name, prefix / "share/doc/pairwave" / name)
    if "linux" in triple:
        for name, place in LINUX_FILES.items():
            copy_into(ROOT / name, prefix / place)
    archive = scratch / f"{prefix.name}.tar.gz"
    with tarfile.open(archive, "w:gz") as packed:
        packed.add(prefix, prefix.name, filter=owned_by_root)
    return archive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("platforms", nargs="?", choices=["linux", "host"], default="linux")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the files")
    arguments = parser.parse_args()
    is_cross = arguments.platforms == "linux"
    if is_cross and (sys.platform != "linux" or platform.machine() not in LINUX_MACHINES):
        parser.error("the Linux files are made on x86-64 or 64-bit Arm Linux; `host` builds for this system")

    run(sys.executable, "-m", "venv", TOOLS.parent)
    run("python", "-m", "pip", "install", "--quiet", *PACKING_TOOLS, *(CROSS_TOOLS if is_cross else []))

    # This machine's own platform comes first, since its command must run to write the other platform's man pages.
    machines = sorted(LINUX_MACHINES, key=lambda machine: machine != platform.machine())
    triples: list[str | None] = [f"{machine}-unknown-linux-gnu" for machine in machines] if is_cross else [None]
    commands = [build_command(triple) for triple in triples]
    version = run(commands[0], "--version").strip()
    if "dirty" in version:
        print(f"warning: the checkout has changes that are not committed, so this is {version}", file=sys.stderr)

    arguments.out.mkdir(parents=True, exist_ok=True)
    for triple, command in zip(triples, commands, strict=True):
        with tempfile.TemporaryDirectory() as scratch:
            wheel = make_wheel(triple, command, Path(scratch))
            if is_cross:
                check_wheel(wheel)
            name = triple or run("rustc", "--print", "host-tuple").strip()
            for file in [wheel, make_archive(name, command, commands[0], Path(scratch))]:
                shutil.copy(file, arguments.out)
                print(f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}")


if __name__ == "__main__":
    main()
