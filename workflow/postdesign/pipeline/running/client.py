"""`python -S client.py SCRIPT ARGUMENT ...`: run a script in the warm process, or else afresh.

Every job starts here, so it imports next to nothing.
"""

import marshal
import os
import socket
import sys

ADDRESS = "POSTDESIGN_WARM"


def main(arguments: list[str]) -> int:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))  # noqa: PTH109
            is_taken = bool(connection.recv(1))
        except (KeyError, OSError):
            is_taken = False
        if not is_taken:
            os.execv(sys.executable, [sys.executable, "-P", *arguments])
        status = int(connection.recv(16) or 1)
    if status < 0:
        print(f"The job was killed by signal {-status}.", file=sys.stderr)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
