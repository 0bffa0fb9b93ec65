"""Failures that we can explain. Each message gives the cause and the mend."""


class WindIndexError(Exception):
    """A failure that is shown as one message, with no traceback."""

    exit_status = 1


class InputError(WindIndexError):
    """A file, argument or setting is wrong."""

    exit_status = 2


class NotAvailableError(WindIndexError):
    """The data do not exist yet, so a later try may succeed."""

    exit_status = 3
