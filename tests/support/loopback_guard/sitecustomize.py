"""On PYTHONPATH, makes every Python process log its use of the network, and refuse any beyond loopback."""

import os
import sys


def _audit(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto", "socket.sendmsg"):
        if not isinstance(arguments[1], tuple):
            return  # A Unix socket.
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    local = host in ("127.0.0.1", "::1", "localhost")
    with open(os.environ["NETWORK_LOG"], "a") as log:  # noqa: PTH123
        print("loopback" if local else "beyond", os.getpid(), event, repr(host), file=log)
    if not local:
        raise PermissionError(f"{event} {host!r} is beyond loopback")


sys.addaudithook(_audit)
