"""Writing a long file so that neither a kill nor an error leaves half of it under its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pivr.errors import InputError


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """A hidden path to write to, which becomes `target` if the block ends well. Nothing is overwritten."""
    try:
        _require_free(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".pivr-", dir=target.parent, ignore_cleanup_errors=True) as hidden:
            draft = Path(hidden) / target.name
            yield draft
            _require_free(target)
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Choose another folder.") from error


def _require_free(target: Path) -> None:
    if target.exists():
        raise InputError(f"{target} exists already. Move it away or choose another name.")
