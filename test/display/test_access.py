"""Who may use the browser view: a real one on loopback, with real clients."""

import contextlib
import http.client
import socket
from types import SimpleNamespace

import pytest

from robocontrol_ros.errors import InputError
from support import needs
from support.arms import load
from support.processes import PATIENCE, wait_until

pytestmark = needs('viser', 'trimesh')
CAMERA = {
    'wxyz': (1, 0, 0, 0),
    'position': (1, 1, 1),
    'fov': 1.0,
    'near': 0.1,
    'far': 10.0,
    'image_height': 100,
    'image_width': 100,
    'look_at': (0, 0, 0),
    'up_direction': (0, 0, 1),
}


@pytest.fixture(autouse=True)
def tunnels(monkeypatch):
    """The share tunnels that viser has asked for. Whatever the guard does, no test here can open a real one."""
    asked = []

    def record(*arguments):
        asked.append(arguments)
        raise RuntimeError('a share tunnel was asked for')

    monkeypatch.setattr('viser._viser.ViserTunnel', record)
    monkeypatch.setattr('viser._tunnel.ViserTunnel', record)
    return asked


class Site:
    """A view, and clients that always connect to its loopback address, whatever their headers say."""

    def __init__(self, host='127.0.0.1'):
        self.host, self.targets, self.refusals = host, [], []
        with socket.create_server((host, 0), family=socket.AF_INET6 if ':' in host else socket.AF_INET) as probe:
            self.port = probe.getsockname()[1]
        self.own = f'127.0.0.1:{self.port}'

    def __enter__(self):
        from robocontrol_ros.display.browser import BrowserView

        self.view = BrowserView(
            load('two_link'),
            self.host,
            self.port,
            on_target=lambda target: self.targets.append(target.pose[0, 3]),
            on_gain=lambda name, value: None,
            on_refusal=self.refusals.append,
            on_obstacle=lambda name, obstacle: None,
        )
        return self

    def __exit__(self, *_):
        self.view.close()

    def get(self, *hosts, path='/'):
        with contextlib.closing(http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE)) as client:
            client.putrequest('GET', path, skip_host=True)
            for host in hosts:
                client.putheader('Host', host)
            client.endheaders()
            response = client.getresponse()
            response.read()
            return response

    def drag(self, x, host, *origins, first=()):
        """Move the target as the page does, after the messages in `first`. Returns the handshake's status."""
        import msgspec
        import viser
        from websockets.exceptions import InvalidStatus
        from websockets.sync.client import connect

        moved = {'type': 'TransformControlsUpdateMessage', 'name': '/target', 'wxyz': (1, 0, 0, 0)}
        messages = [{'type': 'ViewerCameraMessage', **CAMERA}, *first, {**moved, 'position': (x, 0, 0)}]
        try:
            with connect(
                f'ws://{host}',
                sock=socket.create_connection((self.host, self.port)),
                additional_headers=[('Origin', origin) for origin in origins],
                subprotocols=[f'viser-v{viser.__version__}'],
                open_timeout=PATIENCE,
                close_timeout=0.1,
                max_size=None,
            ) as client:
                for message in messages:
                    client.send(msgspec.msgpack.encode(message))
                wait_until(lambda: x in self.targets)
                return client.response.status_code
        except InvalidStatus as error:
            return error.response.status_code

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0


@pytest.fixture
def site():
    with Site() as site:
        yield site


def test_the_views_own_page_moves_the_target(site):
    tunnelled = ['localhost:9000', '127.0.0.1', '[::1]:9000', '192.0.2.7:8080']
    for x, host in enumerate([site.own, f'localhost:{site.port}', 'localhost.:9000', *tunnelled]):
        assert site.get(host).status == 200 and site.drag(x, host, f'http://{host}') == 101, host
    assert site.targets == list(range(7)) and site.refusals == []


def test_the_view_is_served_on_ipv6():
    try:
        site = Site('::1')
    except OSError:
        pytest.skip('there is no IPv6 loopback')
    with site:
        assert site.drag(1, f'[::1]:{site.port}', site.view.url) == 101


def test_a_page_from_elsewhere_cannot_move_the_target(site):
    own = f'http://{site.own}'
    foreign = ['http://other.example', 'http://127.0.0.1:1', 'http://127.0.0.1', f'https://{site.own}', f'{own}0']
    attempts = [[origin] for origin in [*foreign, f'http://localhost:{site.port}', 'null']] + [[], [own, 'null']]
    statuses = [site.drag(x, site.own, *origins) for x, origins in enumerate(attempts)]
    assert site.drag(-1, site.own, own) == 101
    assert site.targets == [-1] and set(statuses) == {403}
    assert len(site.refusals) == len(attempts) and "Origin 'http://other.example'" in site.refusals[0]


def test_a_name_that_is_rebound_to_the_view_gets_neither_page_nor_websocket(site):
    hosts = [f'{name}:{site.port}' for name in ('other.example', 'localhost.other.example', '127.0.0.1.other.example')]
    statuses = [site.drag(x, host, f'http://{host}') for x, host in enumerate(hosts)]
    assert site.drag(-1, site.own, f'http://{site.own}') == 101
    assert site.targets == [-1] and set(statuses) == {403}
    for given in [[host] for host in [*hosts, '', '[', 'a@localhost', 'localhost:a']] + [[], [site.own, hosts[0]]]:
        assert site.get(*given).status == 403, given
    assert f"Host '{hosts[0]}': open it by IP address or as localhost" in site.refusals[0]


def test_a_refusal_is_short_and_printable(site):
    assert site.get('a\tb\x9b' + 'c' * 1000).status == 403
    assert site.refusals[0].isprintable() and len(site.refusals[0]) < 200


def test_only_a_view_on_the_lan_goes_by_the_machines_names(monkeypatch):
    from robocontrol_ros.display.access import own_names

    monkeypatch.setattr(socket, 'gethostname', lambda: 'Robot')
    monkeypatch.setattr(socket, 'getfqdn', lambda: 'robot.lab.example')
    machine = {'localhost', 'robot', 'robot.local', 'robot.lab.example'}
    assert own_names('0.0.0.0') == own_names('::') == own_names('') == own_names('192.0.2.7') == machine
    assert own_names('Arm.example') == machine | {'arm.example'}
    assert own_names('127.0.0.1') == own_names('::1') == own_names('localhost') == {'localhost'}


def test_the_page_cannot_be_framed_or_pointed_at_another_server(site):
    assert site.get(site.own).getheader('Content-Security-Policy') == "frame-ancestors 'none'"
    for path in ('/?websocket=ws://127.0.0.1:1', '/index.html?%77ebsocket=ws://127.0.0.1:1', '/?playbackPath=data:,'):
        assert site.get(site.own, path=path).status == 403


def test_the_view_cannot_be_made_to_share_itself(site, tunnels):
    server = site.view._server
    assert site.drag(1, site.own, f'http://{site.own}', first=[{'type': 'ShareUrlRequest'}]) == 101
    server._thread_executor.shutdown()  # Waits for whatever the request has started.
    assert tunnels == []
    assert server.request_share_url() is None and tunnels == []


def test_nobody_is_let_in_while_the_view_starts(monkeypatch):
    from viser.infra import WebsockServer

    site, start, statuses = Site(), WebsockServer.start, []

    def start_and_visit(server):
        start(server)
        statuses.extend(site.get(host).status for host in ('other.example', site.own))

    monkeypatch.setattr(WebsockServer, 'start', start_and_visit)
    with site:
        assert statuses == [503, 503]


@pytest.mark.parametrize(
    'name',
    [
        'viser.ViserServer.request_share_url',
        'viser._messages.ShareUrlRequest',
        'viser.infra._infra.websockets',
        'viser.infra.WebsockMessageHandler.unregister_handler',
    ],
)
def test_a_viser_with_other_internals_is_not_served(monkeypatch, name):
    monkeypatch.delattr(name)
    site = Site()
    with pytest.raises(InputError, match='cannot keep other sites out'), site:
        pass
    assert not site.is_listening()


@pytest.mark.filterwarnings('ignore::pytest.PytestUnhandledThreadExceptionWarning')
def test_a_viser_that_goes_round_the_guard_never_listens(monkeypatch):
    import websockets.asyncio.server

    serve, outcomes = websockets.asyncio.server.serve, []

    class Unhookable:
        """As if viser had imported `serve` by name."""

        @contextlib.asynccontextmanager
        async def _serve(self, *arguments, **options):
            try:
                async with serve(*arguments, **options) as server:
                    outcomes.append('listened')
                    yield server
            except ValueError:
                outcomes.append('failed')
                raise

        serve = property(lambda self: self._serve, lambda self, hook: None)

    monkeypatch.setattr('viser.infra._infra.websockets', SimpleNamespace(asyncio=SimpleNamespace(server=Unhookable())))
    monkeypatch.setattr('robocontrol_ros.display.access._START_TIME', 0.5)
    with pytest.raises(InputError, match='cannot keep other sites out'), Site():
        pass
    assert wait_until(lambda: outcomes) == ['failed']
