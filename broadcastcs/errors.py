"""The errors that callers can catch. Each message gives the cause and what to do."""


class BroadcastcsError(Exception):
    """The base of every error that broadcastcs raises on purpose."""


class UsageError(BroadcastcsError):
    """The options are wrong, or ask for something that cannot be done."""


class InputError(BroadcastcsError):
    """The input is unreadable or unsupported."""


class VerifyError(BroadcastcsError):
    """The output did not decode to what was encoded, and was not kept."""


class OutputError(BroadcastcsError):
    """The output could not be written."""
