"""Text files, read in whatever encoding they came, and written whole or not at all."""

import codecs
import locale
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from impdwell.model.errors import ProblemError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]|\x1a\\Z|^```\\w*$", re.MULTILINE)


def read_text(path: str | Path, limit: int) -> str:
    """The file, or standard input for "-", with plain spaces and line ends."""
    name = "<stdin>" if str(path) == "-" else str(path)
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise ProblemError(why_unreadable(error), file=name) from None
    if len(data) > limit:
        raise ProblemError(
            f"the file is larger than the limit of {limit // 10**6} MB", file=name, line=1
        )
    try:
        return plain(_decode(data))
    except UnicodeError:
        raise ProblemError(
            "this is no text file, or it is cut short; save it as UTF-8", file=name, line=1
        ) from None


def plain(text: str) -> str:
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    if text.isascii() and "\x1a" not in text and "```" not in text:  # as a long log is
        return text
    return _INVISIBLE.sub("", _SPACES.sub(" ", text))


def why_unreadable(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "the file does not exist"
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    # Numbers and keys are the same in every Windows code page; only a name could differ.
    for encoding in ("utf-8", locale.getencoding()):
        with suppress(UnicodeDecodeError, LookupError):
            return data.decode(encoding)
    text = data.decode("utf-8", errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", _western, text)


def _western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace")


def write_whole(path: str | Path, content: str | bytes, replace: bool = True) -> None:
    """Write beside the target and rename, so that a failure leaves the old file or none."""
    data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    try:
        if not replace and os.path.lexists(path):
            raise FileExistsError
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device, which a rename would destroy
            return
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".impdwell-") as folder:
            draft = Path(folder, "draft")
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except FileExistsError:
        raise ProblemError(
            "the file exists, and is left as it is; choose another name", file=str(path)
        ) from None
    except OSError as error:
        raise ProblemError(f"cannot be written: {error.strerror}", file=str(path)) from None


def picture_kind(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise ProblemError("a picture's name must end in .png, .svg or .pdf", file=str(path))
    return kind


def problem_files(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """The files, and the YAML files in and below the folders, once each and in a fixed order."""
    files = []
    for path in map(Path, paths):
        if not os.path.isdir(path):
            files.append(path)
            continue
        for file in sorted(path.rglob("*")):
            hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
            if file.suffix.lower() in (".yaml", ".yml") and not hidden and not file.is_dir():
                files.append(file)
    return list(dict.fromkeys(map(str, files)))
