"""The folder that holds machine code, and the orders for more.

Numba's own cache will not do. It misses a change to a callee in another file, it runs a damaged file, and two
processes that write to it at once can mix up its index. Here each file stands alone, is put in place whole,
and begins with a checksum.
"""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import platformdirs
from numba.core.registry import cpu_target

from continuation.common.errors import InputError
from continuation.common.files import check_writable, replacing

CODE, ORDER = ".code", ".order"  # the endings of the files' names

_PACKAGE = Path(__file__).parents[2]
_NAME = "epi-continuation"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def fingerprint() -> str:
    """A digest of all that machine code depends on: the compiled source, the compiler and the processor."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(
        repr((sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, processor, settings)).encode()
    )
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        uses_jit = b"from continuation.numerics.jit import" in source
        if uses_jit or path.parent.name == "jit" or path.stem in ("arrays", "graph"):
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def usual_folder() -> Path:
    """It is read even where it cannot be written, as in an image that another user filled."""
    root = numba.config.CACHE_DIR or platformdirs.user_cache_dir(_NAME, appauthor=False)
    return Path(root).absolute() / fingerprint()


@cache
def writable_folder() -> Path | None:
    """The usual folder; or, if that is read-only, one among the temporary files; or None."""
    for make in (usual_folder, _temporary_folder):
        with suppress(OSError, InputError):
            folder = make()
            folder.mkdir(parents=True, exist_ok=True)
            check_writable(folder / "trial")
            return folder
    return None


def _temporary_folder() -> Path:
    """What lies there gets run, so nobody else may be able to write to it."""
    if sys.platform == "win32":  # where each user has temporary files of their own
        return Path(tempfile.gettempdir()) / _NAME / fingerprint()
    root = Path(tempfile.gettempdir()) / f"{_NAME}-{os.getuid()}"
    root.mkdir(mode=0o700, exist_ok=True)
    found = root.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{root} is not private")
    return root / fingerprint()


@contextmanager
def right_to_compile(folder: Path, timeout: float) -> Iterator[bool]:
    """Says whether this is the only compiler at work in a folder. The lock ends with its process, however that ends."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        granted = True
        try:
            held.enter_context(FileLock(folder / "compiler.lock", timeout=timeout))
        except Timeout:
            granted = False
        except (OSError, NotImplementedError):  # a file system without locks; two compilers do no harm
            pass
        yield granted


def files(folder: Path, ending: str) -> list[Path]:
    """The complete files with this ending. The name of one that is being written begins with a dot."""
    return list(folder.glob(f"[!.]*{ending}"))


def last_change(path: Path) -> float:
    """The file's time of modification, or zero if another process has just removed the file."""
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0


def find(name: str) -> bytes | None:
    """The contents of the file of this name in the cache; None if it is missing or damaged."""
    contents = read(usual_folder() / name)
    if contents is None and (other := writable_folder()) and other != usual_folder():
        return read(other / name)
    return contents


def read(path: Path) -> bytes | None:
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    contents = whole[_CHECKSUM_BYTES:]
    return contents if whole[:_CHECKSUM_BYTES] == _checksum(path, contents) else None


def write(path: Path, contents: bytes) -> None:
    """Raises InputError, with the cause, if that is not possible."""
    with replacing(path, durable=False) as draft:  # the checksum shows what a power cut has damaged
        draft.write_bytes(_checksum(path, contents) + contents)


def _checksum(path: Path, contents: bytes) -> bytes:
    """It covers the name too, so that one routine's code is never run as another's."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + contents).digest()
