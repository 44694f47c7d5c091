"""The pairs of files to diff, fetched once into a cache folder, and the peers' recorded results."""

import csv
import io
import shutil
import subprocess
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

LINUX_PACKAGE = "linux-source-6.1"
LINUX_VERSIONS = ["6.1.176-1", "6.1.187-1"]


@dataclass(frozen=True)
class Pair:
    name: str
    group: str
    old: Path
    new: Path


def read_table(name):
    lines = (Path(__file__).parent / name).read_text().splitlines()
    return list(csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t"))


RELEASES = {row["pair"]: row for row in read_table("pairs.tsv")}
RECORDED = read_table("peers.tsv")
RECORDED_SIZES = RECORDED + read_table("sizes.tsv")


def best_peer(pair):
    """Among the tools that were run on every pair of the first corpus."""
    return min(int(row["patch_bytes"]) for row in RECORDED if row["pair"] == pair.name)


def best_of_all(pair):
    """The size and the tool."""
    return min((int(row["patch_bytes"]), row["tool"]) for row in RECORDED_SIZES
               if row["pair"] == pair.name)


def pair_in(folder, name, group):
    return Pair(name, group, folder / f"{name}.old", folder / f"{name}.new")


def save_output(command, path):
    """Leaves no half-written file in the cache."""
    partial = path.with_name(path.name + ".part")
    with partial.open("wb") as output:
        subprocess.run(command, stdout=output, check=True)
    partial.rename(path)


def npm_package(cache, package, version):
    folder = cache / "packages"
    archive = folder / f"{package.lstrip('@').replace('/', '-')}-{version}.tgz"
    if not archive.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            subprocess.run(["npm", "pack", "--silent", f"{package}@{version}"], cwd=scratch,
                           stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=True)
            shutil.move(Path(scratch) / archive.name, archive)
    return archive


def release_pair(cache, name):
    row = RELEASES[name]
    pair = pair_in(cache, name, row["group"])
    for path, version in (pair.old, row["old"]), (pair.new, row["new"]):
        if not path.exists():
            archive = npm_package(cache, row["package"], version)
            outer, _, inner = row["member"].partition(" ")
            whole = {".tgz": ["cat", archive], ".tar": ["gzip", "-dc", archive]}
            member = ["tar", "-xzOf", archive, "--wildcards", "package/" + outer]
            if inner:
                path.write_bytes(zipfile.ZipFile(io.BytesIO(subprocess.check_output(member))).read(inner))
            else:
                save_output(whole.get(outer, member), path)
    return pair


def linux_versions():
    """The usual two releases, or the oldest and newest on offer once Debian has dropped those."""
    listing = subprocess.check_output(["apt-cache", "madison", LINUX_PACKAGE], text=True)
    offered = list(dict.fromkeys(line.split("|")[1].strip() for line in listing.splitlines()))
    if set(LINUX_VERSIONS) <= set(offered):
        return LINUX_VERSIONS
    if len(offered) < 2:
        raise FileNotFoundError(f"apt has no two versions of {LINUX_PACKAGE}; try apt-get update")
    return [offered[-1], offered[0]]


def linux_pair(cache):
    pair = pair_in(cache, "linux", "large")
    if pair.old.exists() and pair.new.exists():
        return pair
    unpack = 'dpkg-deb --fsys-tarfile "$0"/*.deb | tar -xO --wildcards "*/$1.tar.xz" | xz -d'
    for path, version in zip((pair.old, pair.new), linux_versions()):
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            subprocess.run(["apt-get", "-qq", "download", f"{LINUX_PACKAGE}={version}"],
                           cwd=scratch, check=True)
            save_output(["bash", "-o", "pipefail", "-c", unpack, scratch, LINUX_PACKAGE], path)
    return pair
