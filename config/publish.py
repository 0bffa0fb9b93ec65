"""Where the published files are mirrored for readers."""

from config.fields import Section


class PublishSettings(Section):
    to: str | None = None
