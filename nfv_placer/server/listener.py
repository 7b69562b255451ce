"""Binds the socket, runs the server, and stops it gracefully."""

import logging
import signal
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import forkserver

import uvicorn

from nfv_placer.model.errors import InputError, PlacerError
from nfv_placer.server import logs
from nfv_placer.server.auth import is_loopback
from nfv_placer.server.settings import ServerSettings

log = logging.getLogger(__name__)


class HttpServer(uvicorn.Server):
    """A uvicorn server on a socket that is already bound."""

    def __init__(self, config: uvicorn.Config, listener: socket.socket) -> None:
        super().__init__(config)
        self.listener = listener
        host, port = listener.getsockname()[:2]
        scheme = "https" if config.is_ssl else "http"
        self.url = f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        """Start accepting connections, and log the URL."""
        await super().startup([self.listener])
        if self.started:
            log.info("listening", extra={"fields": {"url": self.url}})


def run_server(settings: ServerSettings) -> None:
    """Serve until SIGTERM or Ctrl-C. Work in progress then has `settings.grace` seconds to end."""
    with open_server(settings) as server:
        logs.log_as_json()
        if not (settings.tls_cert or is_loopback(server.listener.getsockname()[0])):
            log.warning("without TLS, tokens cross the network unencrypted")
        # uvicorn raises the signal again after stopping. Handle it, so that the exit code is 0.
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, server.handle_exit)
        server.run()
        if not server.started:
            raise PlacerError("the server could not start; see its log")
        log.info("stopped")


@contextmanager
def open_server(settings: ServerSettings) -> Iterator[HttpServer]:
    """A server with its socket bound and its ledger open, ready to `run`."""
    _check_tls(settings)
    with _bind(settings) as listener:
        # Start the fork server first, so that it imports the routes in parallel with this process.
        forkserver.set_forkserver_preload(settings.route_modules)
        forkserver.ensure_running()

        from nfv_placer.ledger.store import Ledger
        from nfv_placer.server.app import create_app

        with Ledger(settings.ledger) as ledger:
            config = uvicorn.Config(
                create_app(settings, ledger),
                lifespan="on",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=75,
                timeout_graceful_shutdown=round(settings.grace),
                ssl_certfile=settings.tls_cert,
                ssl_keyfile=settings.tls_key,
                ssl_ca_certs=settings.tls_client_ca,
                ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
            )
            yield HttpServer(config, listener)


def _bind(settings: ServerSettings) -> socket.socket:
    host, port = settings.host, settings.port
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
        family, kind, protocol, _, address = min(found)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on '{host}': {error}") from None
    if settings.access.is_open and not is_loopback(str(address[0])):
        raise InputError(
            f"without a token the server listens on loopback only, not on {address[0]}; "
            "set $NFV_PLACE_TOKEN, or pass --access"
        )
    # Without an explicit protocol, asyncio leaves Nagle's algorithm on, which adds 40 ms.
    listener = socket.socket(family, kind, protocol)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    return listener


def _check_tls(settings: ServerSettings) -> None:
    if settings.tls_cert is None:
        if settings.tls_key or settings.tls_client_ca:
            raise InputError("--tls-key and --tls-client-ca need --tls-cert")
        return
    try:
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            trial.load_verify_locations(settings.tls_client_ca)
    except OSError as error:
        cause = "TLS needs PEM certificates, and the matching key with no passphrase"
        raise InputError(f"{cause}: {error.strerror}") from None
