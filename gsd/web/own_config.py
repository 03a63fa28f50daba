"""The config file of the daemon around the page."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class OwnConfig:
    path: Path
    state_dir: Path
    catalogue_sources: Sequence[str]
    reload: Callable[[], object]

    def why_unwritable(self) -> str | None:
        """It is replaced whole, so its folder counts too. Blocks."""
        real = self.path.resolve()
        if os.access(real, os.W_OK) and os.access(real.parent, os.W_OK):
            return None
        return f"The daemon may not change {self.path}, as is usual under systemd."
