#!/usr/bin/env python3
"""Check that the working tree's libraries keep the public names they had at a git revision.

cargo-semver-checks does not follow a re-export into another crate. So each crate's rustdoc JSON
first takes in the items of the workspace crates that it uses. Only those it re-exports are judged.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# The flags that cargo-semver-checks gives rustdoc.
FLAGS = "-Z unstable-options --document-private-items --document-hidden-items --output-format=json --cap-lints=allow"
# The keys under which a number in an item is the id of an item.
ID_KEYS = {"id", "items", "impls", "implementations", "variants", "fields", "tuple"}


def output(*command: str | Path, cwd: Path | None = None) -> bytes:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE).stdout


def document(tree: Path, target: Path) -> dict[str, Json]:
    """The rustdoc JSON of each published library in `tree`, by crate name."""
    members = json.loads(output("cargo", "metadata", "--no-deps", "--format-version=1", cwd=tree))["packages"]
    libraries = {
        member["name"]: built["name"]
        for member in members
        for built in member["targets"]
        if "lib" in built["kind"] and member["publish"] != []
    }
    env = os.environ | {"CARGO_TARGET_DIR": str(target), "RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": FLAGS}
    # Cargo tells the two trees apart only by their files' times, and would take one for the other.
    shutil.rmtree(target / "doc", ignore_errors=True)
    for command in ["clean"], ["doc", "--lib", "--no-deps", "--all-features"]:
        subprocess.run(["cargo", *command, *(f"--package={name}" for name in libraries)], cwd=tree, env=env, check=True)
    return {name: json.loads((target / "doc" / f"{name}.json").read_bytes()) for name in libraries.values()}


def renumber(value: Any, ids: dict[int, int], offset: int, key: str = "") -> Any:
    """A copy of `value`, with each id replaced from `ids` or else moved by `offset`."""
    if isinstance(value, dict):
        return {k: {} if k == "links" else renumber(v, ids, offset, k) for k, v in value.items()}
    if isinstance(value, list):
        return [renumber(v, ids, offset, key) for v in value]
    return ids.get(value, value + offset) if key in ID_KEYS and isinstance(value, int) else value


def merge(name: str, crates: dict[str, Json]) -> Json:
    """The crate `name`, with the items of the workspace crates that it uses as its own."""
    used = {crate["name"] for crate in crates[name]["external_crates"].values()}
    parts = [crates[name], *(crates[other] for other in sorted((used & crates.keys()) - {name}))]
    # Each part numbers its items and crates from 0, so each gets a range of its own.
    offsets = {number * 10_000_000: part for number, part in enumerate(parts)}
    homes = {
        (path["kind"], *path["path"]): int(old) + offset
        for offset, part in offsets.items()
        for old, path in part["paths"].items()
        if path["crate_id"] == 0
    }
    index: Json = {}
    paths: Json = {}
    external: Json = {}
    for offset, part in offsets.items():
        foreign = {int(old): (path["kind"], *path["path"]) for old, path in part["paths"].items() if path["crate_id"]}
        ids = {old: homes[path] for old, path in foreign.items() if path in homes}
        for table, entries in (index, part["index"]), (paths, part["paths"]):
            for old, entry in entries.items():
                if int(old) not in ids:
                    crate = entry["crate_id"] and entry["crate_id"] + offset
                    table[str(int(old) + offset)] = renumber(entry, ids, offset) | {"crate_id": crate}
        external |= {str(int(old) + offset): crate for old, crate in part["external_crates"].items()}
    return crates[name] | {"index": index, "paths": paths, "external_crates": external}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="the release to compare with")
    revision = parser.parse_args().revision
    root = Path(output("git", "rev-parse", "--show-toplevel").decode().strip())
    target = root / "target" / "semver"
    output("cargo", "semver-checks", "--version")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=output("git", "archive", revision, cwd=root), check=True)
        old = document(Path(folder), target)
    new = document(root, target)

    failed = sorted(old.keys() - new.keys())
    for name in sorted(old.keys() & new.keys()):
        print(f"\n{name}", file=sys.stderr)
        command = ["cargo", "semver-checks", "--release-type=minor"]
        for side, crates in ("baseline", old), ("current", new):
            path = target / f"{name}.{side}.json"
            path.write_text(json.dumps(merge(name, crates)))
            command += [f"--{side}-rustdoc", str(path)]
        if subprocess.run(command, check=False).returncode:
            failed.append(name)
    print(f"\nMissing or failed: {', '.join(failed)}" if failed else "\nNo break found.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as error:
        sys.exit(str(error))
