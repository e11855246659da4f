"""The one place where a file's bytes become text, and where text is written whole."""

from __future__ import annotations

import codecs
import os
import uuid
from pathlib import Path

from .. import limits
from ..errors import ModelError


def read_bytes(path: Path) -> bytes:
    """A file's content, within the size limit."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read it: {error.strerror}") from None
    if len(content) > limits.FILE_BYTES:
        raise ModelError(f"the file is larger than {limits.FILE_BYTES // 10**6} MB")
    return content


def read_text(path: Path) -> str:
    """A text file in UTF-8 or UTF-16, with any line endings."""
    content = read_bytes(path)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line}: not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that it is either complete or untouched."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"{path}: cannot write it: {error.strerror}") from None
