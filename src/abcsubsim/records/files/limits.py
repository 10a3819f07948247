"""How large a record file may be. Each limit is far above real use, and is checked before the work."""

from abcsubsim.records.files.refusal import Refusal

MAX_FILE_BYTES = 200_000_000
"""On disk, and also unpacked: workbooks and MATLAB files are compressed."""
MAX_SWELLING, SMALL_BYTES = 200, 10_000_000
"""What unpacks to more than SMALL_BYTES may be at most this many times its packed size."""
MAX_MEMBERS = 20_000
"""Of an archive, and of a file of named arrays."""
MAX_SAMPLES = 2_000_000
"""Of one channel, gaps included."""
MAX_VALUES = 10_000_000
"""Of all channels together."""
MAX_CHANNELS = 2_000
MAX_LINES = 2_100_000
MAX_MAGNITUDE = 1e30
"""Loggers and agencies mark a missing value with numbers such as 1.7e38."""

_CURE = "Save only the channels and the time span that you need."


def check_size(count: int, limit: int, things: str, line: int | None = None) -> None:
    if count > limit:
        raise Refusal(f"{count:,} {things} pass the limit of {limit:,}. {_CURE}", line)
