"""Utterance IDs as file names and as keys in space-separated formats."""

import hashlib
import re

_UNSAFE = re.compile(
    r'[\0-\x1f\x7f%/\\:*?"<>|\ud800-\udfff]|^[.-]|[. ]\Z|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)).', re.I
)
_LONGEST = 200  # bytes, leaving room for a suffix


def safe_name(identifier: str) -> str:
    """A file name that stays in its folder on any system. Different IDs get different names."""
    name = _UNSAFE.sub(_escaped, identifier) or "%"
    data = name.encode()
    if len(data) > _LONGEST:
        return f"{data[: _LONGEST - 20].decode(errors='ignore')}%%{hashlib.sha256(data).hexdigest()[:16]}"
    return name


def safe_key(identifier: str) -> str:
    """The ID as one field of a line: each space becomes `_`."""
    return re.sub(r"[\s\0-\x1f\x7f\ud800-\udfff]", "_", identifier) or "_"


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))
