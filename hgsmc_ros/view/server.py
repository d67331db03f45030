"""A viser server that only this machine's browser, on our own page, can talk to.

As it comes, viser takes a WebSocket from any site, and can open a public tunnel.
"""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from http import HTTPStatus
from io import StringIO
from typing import Any

import viser
from websockets.asyncio import server as sockets

from hgsmc_ros.errors import HgsmcError, InputError

HOST, USUAL_PORT = "127.0.0.1", 8080
_POLICY = (
    "default-src 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "connect-src ws://{host} data: blob:; frame-ancestors 'none'"
)
"""The page can load nothing from elsewhere, and no other page can frame it."""


class LocalServer(viser.ViserServer):
    """Without a `port` it takes the first free one from 8080 on; with 0, any."""

    def __init__(self, port: int | None) -> None:
        if port:
            check_free(port)
        with _guarding() as guarded, redirect_stdout(StringIO()):
            super().__init__(HOST, USUAL_PORT if port is None else port, "hgsmc", verbose=False)
        if not guarded:
            self.stop()
            raise HgsmcError("this version of viser cannot be kept from other sites; use 1.1")

    @property
    def address(self) -> str:
        """Where the page is."""
        return f"http://{HOST}:{self.get_port()}"

    def stop(self) -> None:
        """Without viser's own farewell."""
        with redirect_stdout(StringIO()):
            super().stop()

    def request_share_url(self, verbose: bool = True) -> None:
        """Opens no tunnel."""


def check_free(port: int) -> None:
    """viser would move on to another port without a word."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}") from None


@contextmanager
def _guarding() -> Iterator[list[bool]]:
    """Have every server that starts meanwhile check its requests. viser has no hook for that."""
    serve, guarded = sockets.serve, []

    def guarded_serve(*arguments: Any, **options: Any) -> Any:
        guarded.append(True)
        return serve(
            *arguments, **options | {"process_request": _checking(options["process_request"])}
        )

    sockets.serve = guarded_serve
    try:
        yield guarded
    finally:
        sockets.serve = serve


def _checking(answer: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def check(connection: Any, request: Any) -> Any:
        # The name gives away a site that points its own at us. The port may be an ssh tunnel's.
        hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
        name, _, port = (host := ",".join(hosts)).partition(":")
        ours = name in (HOST, "localhost") and (port or "0").isdecimal()
        if not ours or origins not in ([], [f"http://{host}"]):
            return connection.respond(HTTPStatus.FORBIDDEN, "Only this machine's own page may.\n")
        if response := answer(connection, request):
            response.headers["Content-Security-Policy"] = _POLICY.format(host=host)
        return response

    return check
