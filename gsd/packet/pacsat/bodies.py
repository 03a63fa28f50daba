"""The bodies of files: their type, and ZIP."""

import io
import zipfile
import zlib

from gsd.packet.pacsat.header import FileType

_MAX_MEMBERS = 50


def describe_body(name: str, body: bytes) -> tuple[FileType, str]:
    """Its file type, and the description that type 255 calls for."""
    if body.startswith(b"\xff\xd8\xff"):
        return FileType.JPEG, ""
    if b"\0" in body or not body.decode(errors="replace").translate({9: 32, 10: 32, 13: 32, 0xFFFD: 0}).isprintable():
        return FileType.DESCRIBED, "binary"
    return FileType.ELEMENTS if name.lower().endswith(".tle") else FileType.TEXT, ""


def zipped(name: str, body: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), body, zipfile.ZIP_DEFLATED, 9)
    return packed.getvalue()


def unzipped(body: bytes, limit_bytes: int) -> list[tuple[str, bytes]] | None:
    """The members' names and bytes; None for an archive that is broken, or holds too much."""
    members = []
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            # Python bounds its output only for these two methods.
            plain = all(entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries)
            if not plain or len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > limit_bytes:
                return None
            for entry in entries:
                with archive.open(entry) as member:
                    members.append((entry.filename, member.read(entry.file_size + 1)))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError, OverflowError):
        return None
    return members or None
