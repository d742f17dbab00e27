"""C source to a loaded library, through a per-user cache keyed by content.

An entry's name ends in the checksum of its bytes, and it appears by one rename. So a damaged entry is never loaded,
and processes that build at the same time need no lock.
"""

import atexit
import ctypes
import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from ctblocks.errors import warn
from ctblocks.outputs.files import scratch_folder

_WINDOWS = sys.platform == "win32"
_SUFFIX = ".dll" if _WINDOWS else ".so"
# Without fused multiply-adds, compiled and interpreted results agree to the last bit.
_FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-shared"]
_FLAGS += [] if _WINDOWS else ["-fPIC", "-fvisibility=hidden"]
_EXPORT = "__declspec(dllexport)" if _WINDOWS else '__attribute__((visibility("default")))'


def cache_folder() -> Path:
    return Path(os.environ.get("CTBLOCKS_CACHE") or platformdirs.user_cache_dir("ctblocks", appauthor=False))


def load_library(source: str) -> ctypes.CDLL | None:
    """The compiled source, or None, with one notice, where it cannot be compiled."""
    if os.environ.get("CTBLOCKS_COMPILER") == "none":
        return None
    source = f"#define PROGRAM_EXPORT {_EXPORT}\n{source}"
    key = _digest(f"{_processor()} {_FLAGS} {source}".encode())
    folder = _writable_folder(cache_folder())
    for entry in folder.glob(f"{key}-*{_SUFFIX}"):
        with suppress(OSError):
            if entry.stem == f"{key}-{_digest(entry.read_bytes())}":
                return ctypes.CDLL(str(entry))
        with suppress(OSError):
            entry.unlink()
    reason = "no C compiler was found"
    for command in _compilers():
        try:
            return ctypes.CDLL(str(_build(command, source, folder, key)))
        except (OSError, subprocess.CalledProcessError):
            reason = f"the C compiler '{Path(command[0]).name}' did not give a library that loads"
    _notify_once(reason)
    return None


@cache
def _processor() -> str:
    """ziglang builds for the very processor that it runs on, and a cache may be shared by several machines."""
    name = os.environ.get("PROCESSOR_IDENTIFIER", "")  # Windows
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8", errors="replace") as lines:
        name += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return f"{sysconfig.get_platform()} {name} {np.show_config(mode='dicts').get('SIMD Extensions')}"


def _build(command: list[str], source: str, folder: Path, key: str) -> Path:
    with scratch_folder(folder, "building-") as scratch:
        Path(scratch, "program.c").write_text(source, encoding="utf-8")
        built = Path(scratch, f"program{_SUFFIX}")
        arguments = [*command, *_FLAGS, "program.c", "-o", built.name, "-lm"]
        subprocess.run(arguments, cwd=scratch, check=True, capture_output=True, stdin=subprocess.DEVNULL)
        entry = folder / f"{key}-{_digest(built.read_bytes())}{_SUFFIX}"
        with suppress(PermissionError):  # On Windows another process may have its twin open.
            built.replace(entry)
        return entry


def _compilers() -> list[list[str]]:
    if chosen := os.environ.get("CTBLOCKS_COMPILER"):
        return [[chosen]]
    # Windows paths hold backslashes, and splitting so as to keep them keeps the quotes too.
    named = [word.strip('"') for word in shlex.split(os.environ.get("CC", ""), posix=not _WINDOWS)]
    commands = [named, ["cc"], ["gcc"], ["clang"]]
    found = [command for command in commands if command and shutil.which(command[0])]
    return [*found, [sys.executable, "-m", "ziglang", "cc"]] if importlib.util.find_spec("ziglang") else found


@cache
def _writable_folder(wanted: Path) -> Path:
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        with scratch_folder(wanted, "trying-"):
            return wanted.resolve()
    except OSError:
        stand_in = tempfile.mkdtemp(prefix="ctblocks-")
        atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
        return Path(stand_in)


@cache
def _notify_once(reason: str) -> None:
    warn(
        f"{reason}, so ctblocks runs interpreted: the same results, far more slowly. "
        "For full speed run 'pip install ziglang'."
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
