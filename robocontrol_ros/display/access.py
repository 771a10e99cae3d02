"""A viser server that answers only its own page. A browser lets any site's page try to reach it."""

import ipaddress
import re
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from http import HTTPStatus
from typing import Any

import viser

from robocontrol_ros.errors import InputError, listing, printable

_START_TIME = 30.0  # s; viser waits for ever for a server that has failed to start
# viser is given this host, which cannot be bound or even looked up. Only the guard knows the real one, so a viser that
# goes round the guard serves nothing.
_NO_HOST = 'guard..bypassed'
_HOST_HEADER = re.compile(r'(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+?)\.?)(?::\d+)?')


def start_server(host: str, port: int, label: str, on_refusal: Callable[[str], object]) -> viser.ViserServer:
    """`on_refusal` is given the reason for each refusal, on the server's thread."""
    try:
        return _Guard(host, on_refusal).start(port, label)
    except Exception as error:
        raise InputError(
            f'the view cannot keep other sites out with viser {viser.__version__}, so it is not served '
            f"({type(error).__name__}: {printable(str(error))}); pip install 'viser==1.1.1'"
        ) from error


def own_names(host: str) -> set[str]:
    """The names by which a view that is served on `host` is rightly reached."""
    address = _address(host)
    if host == 'localhost' or (address and address.is_loopback):
        return {'localhost'}  # Anyone on the LAN can answer for this machine's name, and point it at loopback.
    machine = socket.gethostname()
    short = machine.partition('.')[0]
    names = {'localhost', host, machine, short, f'{short}.local', socket.getfqdn()}
    return {name.lower().rstrip('.') for name in names if name and not _address(name)}


class _Unshared(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        return None


class _Guard:
    def __init__(self, host: str, on_refusal: Callable[[str], object]) -> None:
        self._host, self._names, self._on_refusal = host, own_names(host), on_refusal
        self._installed = self._open = False

    def start(self, port: int, label: str) -> viser.ViserServer:
        """viser takes no options for its web server, so its call of websockets' `serve` is intercepted."""
        if not hasattr(viser.ViserServer, 'request_share_url'):
            raise LookupError('it shares in an unknown way')
        share_request = viser._messages.ShareUrlRequest
        module: Any = viser.infra._infra.websockets.asyncio.server
        serve = module.serve
        module.serve = lambda *arguments, **options: self._serve(serve, *arguments, **options)
        try:
            server = _within(_START_TIME, lambda: _Unshared(_NO_HOST, port, label=label, verbose=False))
        finally:
            module.serve = serve
        try:
            if not self._installed:
                raise LookupError('it serves in an unknown way')
            server._websock_server.unregister_handler(share_request)
        except Exception:
            server.stop()
            raise
        self._open = True
        return server

    def _serve(self, serve: Any, handler: Any, host: str, port: int, *, process_request: Any, **options: Any) -> Any:
        def answer(connection: Any, request: Any) -> Any:
            if not self._open:
                return connection.respond(HTTPStatus.SERVICE_UNAVAILABLE, 'The view is starting.\n')
            if reason := self._refusal(request):
                self._on_refusal(f'the view refused {reason}')
                return connection.respond(HTTPStatus.FORBIDDEN, f'The view refused {reason}.\n')
            return process_request(connection, request)

        self._installed = True
        return serve(handler, self._host, port, process_request=answer, process_response=_forbid_frames, **options)

    def _refusal(self, request: Any) -> str | None:
        # Joined, a header that is given twice matches nothing.
        host, origin = (', '.join(request.headers.get_all(name)).lower() for name in ('Host', 'Origin'))
        if not self._is_own(host):
            names = listing(sorted(self._names))
            return f'a request with Host {_quoted(host)}: open it by IP address or as {names}'
        if 'Upgrade' in request.headers and origin != f'http://{host}':
            return f'a websocket with Origin {_quoted(origin)}: its own page is {_quoted(f"http://{host}")}'
        # ?websocket= and ?playbackPath= make the page run scripts from elsewhere, which would have its Origin.
        if request.path.partition('?')[2]:
            return f"a request for {_quoted(request.path)}: leave out the '?' and what follows"
        return None

    def _is_own(self, host: str) -> bool:
        """Any port will do, for a tunnel's sake, and any IP address: only a name can be rebound to this machine."""
        match = _HOST_HEADER.fullmatch(host)
        return bool(match and (match['name'] in self._names or _address(match['ipv6'] or match['name'])))


def _forbid_frames(connection: Any, request: Any, response: Any) -> None:
    """In a hidden frame, the view would take the clicks and drags that are meant for another site."""
    response.headers['Content-Security-Policy'] = "frame-ancestors 'none'"


def _within(seconds: float, start: Callable[[], viser.ViserServer]) -> viser.ViserServer:
    outcome: Future[viser.ViserServer] = Future()

    def run() -> None:
        try:
            outcome.set_result(start())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError(f'it did not start in {seconds:g} s')
    return outcome.result()


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


def _quoted(text: str) -> str:
    return f"'{printable(text[:100])}'"
