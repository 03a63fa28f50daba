"""Where state and the shipped example files are."""

import os
from pathlib import Path


def state_directory(flag: Path | None, configured: Path | None = None) -> Path:
    """The flag, else the config, else systemd's `$STATE_DIRECTORY`, else the user's own state directory."""
    if chosen := flag or configured:
        return chosen.expanduser()
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.split(":")[0])
    from platformdirs import user_state_path

    return user_state_path("gsd")


def shipped(relative: str) -> Path:
    """A file under `config/` or `systemd/`, in a checkout or in an installed wheel."""
    package = Path(__file__).parent
    in_checkout = package.parent / "pyproject.toml"
    return (package.parent if in_checkout.exists() else package / "share") / relative
