"""Loaded by every Python process of the lab, to keep it on 127.0.0.1."""

import gc
import os
import sys
from pathlib import Path


def refuse_other_addresses(event, arguments):
    if event not in ("socket.connect", "socket.bind", "socket.sendto"):
        return
    address = arguments[1]
    if not isinstance(address, tuple) or not isinstance(address[0], str):
        return  # a Unix or netlink socket
    if event == "socket.bind" and address == ("::1", 0):
        raise OSError("lab: no IPv6")  # urllib3 tries this on import
    if address[0] not in ("127.0.0.1", "localhost"):
        with Path(os.environ["LAB_DIR"], "log", "refused.log").open("a") as log:
            log.write(f"{sys.orig_argv[1:3]} {event} {address}\n")
        raise OSError(f"lab: {event} to {address[0]!r} refused, loopback only")


sys.addaudithook(refuse_other_addresses)
# These services hold millions of objects, which the collector would keep walking.
gc.set_threshold(50_000)

from oslo_utils import netutils  # noqa: E402

# On import, Nova and Neutron learn their address by connecting a UDP socket to an outside one.
netutils.get_my_ipv4 = lambda: "127.0.0.1"
netutils.get_my_ipv6 = lambda: "::1"
