"""Writing a file so that readers see all of it or none of it."""

import os
from pathlib import Path


def probe(folder: Path) -> None:
    """Raise OSError unless a file can be made in a folder.

    `tempfile` would not do: on Windows it takes a refusal for a clash of names, and tries billions of others.
    """
    file = folder / f".{os.urandom(8).hex()}.tmp"
    file.touch(exist_ok=False)
    file.unlink()


def write_atomic(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Create or replace `path`, making its folder if need be. Text is saved as UTF-8 with its line ends untouched.

    Of several concurrent writers the last to finish wins, and a failure leaves the old file as it was.
    """
    target = Path(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target.parent.mkdir(parents=True, exist_ok=True)
    # Not `tempfile`: its files are private to their owner, and results are made to be shared.
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
