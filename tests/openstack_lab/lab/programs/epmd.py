"""epmd.py PORT: Erlang's port mapper on a socket bound here. Alone, it also listens on ::1."""

import os
import socket
import sys

SYSTEMD_DESCRIPTOR = 3

if __name__ == "__main__":
    port = sys.argv[1]
    listener = socket.create_server(("127.0.0.1", int(port)))
    os.dup2(listener.fileno(), SYSTEMD_DESCRIPTOR)
    os.set_inheritable(SYSTEMD_DESCRIPTOR, True)
    os.environ.update(LISTEN_FDS="1", LISTEN_PID=str(os.getpid()))
    os.execvp("epmd", ["epmd", "-systemd", "-port", port])
