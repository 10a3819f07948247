"""What `abcsubsim` means in a rule: hand the job to the preloader, or else become the ordinary command.

It is run as a script, with `python -I -S`, so it imports next to nothing. See preloader.py.
"""

import marshal
import os
import signal
import socket
import sys

ADDRESS = "ABCSUBSIM_PRELOADER"
"""The environment variable that holds the path of its socket."""
STREAMS = (0, 1, 2)
ACCEPTED = b"+"


def hand_over(address: str, arguments: list[str]) -> int | None:
    """The job's exit status, or None if it has not been started."""
    with socket.socket(socket.AF_UNIX) as line, line.makefile("rb") as answers:
        try:
            line.connect(address)
            socket.send_fds(line, [b"."], STREAMS)
            line.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))  # noqa: PTH109
            if answers.read(1) != ACCEPTED:
                return None
        except OSError:
            return None
        # Ctrl-C reaches the job itself. As a shell does, wait for it to end.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        status = int(answers.read() or -signal.SIGKILL)
    if status < 0:
        print(f"The job was ended by a signal: {signal.strsignal(-status)}", file=sys.stderr)
        return 128 - status
    return status


if __name__ == "__main__":
    if ADDRESS in os.environ and (status := hand_over(os.environ[ADDRESS], sys.argv[1:])) is not None:
        sys.exit(status)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "abcsubsim", *sys.argv[1:]])
