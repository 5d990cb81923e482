"""Copy the book's sources and data out of the installed package."""

import json
import os
from pathlib import Path

from reliabkit._common import sources as _sources

_ENTRIES = ("_config.yml", "_toc.yml", "book", "data")
_SKIPPED = {"__pycache__", ".ipynb_checkpoints"}


def copy_book(folder: Path, *, force: bool, students: bool) -> int:
    """Write the book into `folder` and return the number of files; on a clash write none."""
    root = _sources.packaged_root()
    files = _book_files(root)
    if folder.resolve() == root.resolve():
        raise ValueError(f"{folder}: this folder holds the package's own book; choose another.")
    for parent in sorted({parent for name in files for parent in (folder / name).parents}):
        if os.path.lexists(parent) and not parent.is_dir():
            raise ValueError(f"{parent}: a file stands where a folder is needed; move it away.")
    clashes = [folder / name for name in files if os.path.lexists(folder / name)]
    for clash in clashes:
        if clash.is_dir():
            raise ValueError(f"{clash}: a folder stands where a file is needed; move it away.")
    if clashes and not force:
        others = f" (as do {len(clashes) - 1:,} more of the book's files)" if clashes[1:] else ""
        raise ValueError(
            f"{clashes[0]} already exists{others}, so nothing was written; choose an empty "
            "folder, or overwrite with --force."
        )
    contents = {name: _content(root / name, students=students) for name in files}
    for name, content in contents.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)  # replaces a link, not the file that it points to
        target.write_bytes(content)
    return len(files)


def _book_files(root: Path) -> list[Path]:
    files = []
    for entry in (root / name for name in _ENTRIES):
        if not entry.exists():
            raise ValueError(f"{entry} is missing from this installation; reinstall reliabkit.")
        files += [entry] if entry.is_file() else sorted(filter(Path.is_file, entry.rglob("*")))
    relative = [file.relative_to(root) for file in files]
    return [name for name in relative if _SKIPPED.isdisjoint(name.parts)]


def _content(file: Path, *, students: bool) -> bytes:
    if not students or file.suffix != ".ipynb":
        return file.read_bytes()
    from reliabkit.book.students import without_solutions

    notebook = without_solutions(json.loads(file.read_bytes()))
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()
