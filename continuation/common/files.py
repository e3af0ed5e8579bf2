"""Output files: checked before the work starts, and never left half written."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from continuation.common.errors import InputError


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, not {path!r}")
    return Path(os.path.realpath(path)) if os.path.islink(path) else Path(path)


def check_writable(path: str | os.PathLike[str]) -> None:
    with _temporary_beside(as_path(path)):
        pass


@contextmanager
def replacing(path: str | os.PathLike[str], durable: bool = True) -> Iterator[Path]:
    """A file to write, which takes the path's place only once it is complete; and on disk, if it is to be `durable`."""
    target = as_path(path)
    with _temporary_beside(target) as draft:
        yield draft
        if durable:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)


@contextmanager
def _temporary_beside(path: Path) -> Iterator[Path]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device, not a file")
        if not path.parent.is_dir():
            raise InputError(f"{path}: cannot be written: there is no folder '{path.parent}'")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        # The name is cut so that it stays within a file system's limit.
        draft = path.with_name(f".{path.stem[:100]}.{secrets.token_hex(4)}.part{path.suffix[:10]}")
        draft.touch()
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {cause_of(error)}") from None


def cause_of(error: OSError) -> str:
    """The error's cause in words. Windows gives one error both for a locked file and for a forbidden one."""
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return "it is locked by a program that has it open, or access is denied"
    return error.strerror or str(error)
