"""Versioned .npz files: numeric arrays and one JSON header. Reading one runs no code."""

import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from sack.core.errors import SackError
from sack.storage.files import PathLike, atomic_path

MAX_BYTES = 256 * 2**20


def write_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write atomically, to exactly this path. Equal content gives equal bytes."""
    text = json.dumps({"kind": kind, **header}, sort_keys=True)
    members = {"format_version": np.array(version), "header": np.array(text), **arrays}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(path: PathLike, kind: str, version: int) -> tuple[int, dict[str, Any], dict[str, Any]]:
    """Return the version, the header and the arrays of a file of this kind, whose version is at most `version`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
            arrays = {info.filename.removesuffix(".npy"): _read_member(archive, info) for info in archive.infolist()}
        found = int(arrays.pop("format_version"))
        header = dict(json.loads(str(arrays.pop("header")))) if found <= version else {}
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise SackError(f"cannot read {path}: {error.strerror}") from error
    except KeyError as error:
        raise SackError(f"{path} is not a {kind} file: it has no {error} entry") from error
    except Exception as error:  # zipfile, zlib and numpy's header parser each raise their own kinds.
        raise SackError(f"{path} is corrupt, or not a {kind} file: {error}") from error
    if found > version:
        raise SackError(f"{path} has format version {found}, newer than this release's {version}: upgrade sack-koopman")
    if found < 1:
        raise SackError(f"{path} is corrupt: its format version is {found}")
    if header.get("kind") != kind:
        raise SackError(f"{path} is a {header.get('kind')} file, not a {kind} file")
    return found, header, arrays


def kind_of(path: PathLike) -> str | None:
    """What an archive of any version says that it holds. None for any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            info = archive.getinfo("header.npy")
            return json.loads(str(_read_member(archive, info)))["kind"] if info.file_size <= MAX_BYTES else None
    except Exception:  # As in `read_archive`.
        return None


def _read_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Any:
    with archive.open(info) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{info.filename} has an unknown array format")
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "fiubU":
            raise ValueError(f"{info.filename} holds objects, which are never loaded")
        if math.prod(shape) * dtype.itemsize > info.file_size:
            raise ValueError(f"{info.filename} is shorter than its shape {shape}")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
