"""A user's file, read once and held in memory, so that a study can travel without it."""

import codecs
import hashlib
import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from metapop import catalog
from metapop.errors import InputError, nearest, suggest, warn

MOST_BYTES = 200 * 2**20


@dataclass(frozen=True)
class InputFile:
    label: str = field(compare=False)
    """The file as messages name it."""
    name: str
    content: bytes = field(repr=False)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def origin(self) -> str:
        """Where it was read, as a study in any folder can name it."""
        return self.label if self.label.startswith(catalog.PREFIX) else Path(self.label).resolve().as_posix()

    @property
    def stored_path(self) -> str:
        """Its place in a results folder. The hash keeps two files of one name apart."""
        return f"inputs/{self.sha256[:8]}/{self.name}"

    def text(self) -> str:
        """The content in whichever encoding Excel, R or Notepad saved it, with plain line ends."""
        encoding = _encoding(self.content)
        try:
            text = self.content.decode(encoding)
        except UnicodeDecodeError:
            text = self.content.decode("cp1252", errors="replace") if encoding == "utf-8-sig" else "\0"
            if "\0" not in text:
                warn(f"{self.label} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.")
        if "\0" in text:
            raise InputError(f"{self.label} is not a text file. Save it as UTF-8 text.")
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_file(where: str | Path, folder: Path = Path()) -> InputFile:
    """Read "catalog:NAME", or a path taken from `folder`."""
    label = str(where)
    if label.startswith(catalog.PREFIX):
        tables = catalog.tables()
        if label not in tables:
            raise InputError(f"the catalog has no table '{label}'. {suggest(label, tables)}")
        return InputFile(label, tables[label].name, tables[label].read_bytes())
    path = locate(label, folder)
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is over the limit of {MOST_BYTES >> 20} MB. Keep only what is needed.")
        if path.suffix.lower() == ".shp":
            return InputFile(str(path), f"{path.stem}.zip", _shapefile(path))
        return InputFile(str(path), path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Close it in other programs.") from None


def locate(where: str | Path, folder: Path = Path()) -> Path:
    """The path of a file that exists."""
    where = str(where)
    if not where.isprintable() and any(ord(letter) < 32 for letter in where):
        raise InputError(f"the path {where!r} holds an escape. Write its backslashes as forward slashes.")
    try:
        for spelling in (where, where.replace("\\", "/")):
            path = folder / Path(spelling).expanduser()
            if path.is_file():
                return path
        if path.exists():
            raise InputError(f"{path} is not a file. Name the file itself.")
        neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, RuntimeError) as error:
        raise InputError(f"{where} cannot be read: {error}.") from None
    match = nearest(path.name, neighbours, cutoff=0.75)
    cure = f"Did you mean {path.with_name(match)}?" if match else "Check the path."
    raise InputError(f"there is no file {path}. {cure}")


def _shapefile(path: Path) -> bytes:
    """A shapefile is several files. Zipped, it is one that GDAL still reads."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part in sorted(path.parent.iterdir()):
            if part.stem == path.stem and part.suffix.lower() in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                archive.writestr(zipfile.ZipInfo(part.name), part.read_bytes())  # undated, so the hash is stable
    return content.getvalue()


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8-sig"
