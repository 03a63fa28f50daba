"""What the station needs to know of a satellite's file protocol, whichever it is."""

from typing import ClassVar

from gsd.config.section import Section


class FileProtocolConfig(Section):
    protocol: ClassVar[str]
    """Its key in a `[[satellite]]`."""
    speaks_unasked: ClassVar[bool] = False
    """The satellite keeps its carrier on and tells its state every half minute or so, so silence is a fault."""
    has_recipients: ClassVar[bool] = True
    """An upload is mail, which any such satellite can carry. Else it is meant for one satellite itself."""

    @property
    def calls(self) -> tuple[str, ...]:
        """The satellite's, if its frames are AX.25."""
        return ()

    @property
    def takes_uploads(self) -> bool:
        return True
