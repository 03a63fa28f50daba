"""`[transfers]` and `[retention]`."""

from gsd.config.section import Section


class TransfersConfig(Section):
    pass


class RetentionConfig(Section):
    pass
