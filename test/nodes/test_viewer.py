"""The browser view, in a real browser."""

import io
import shutil
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from rcl_interfaces.srv import GetParameters
from visualization_msgs.msg import MarkerArray

from support import needs
from support.arms import home, load
from support.graph import Watcher

CHROMIUM = shutil.which('chromium') or shutil.which('chromium-browser')
HOSTILE = '<img src=x onerror=document.title=42>{6*7}'
OPENS = """([url, protocol]) => new Promise(resolve => {
    const socket = new WebSocket(url, [protocol]);
    socket.onopen = () => resolve(true);
    socket.onerror = () => resolve(false);
})"""
FRAMES = """url => new Promise(onload => {
    document.body.append(Object.assign(document.createElement('iframe'), {src: url, onload: () => onload()}));
})"""
pytestmark = [needs('viser', 'playwright'), pytest.mark.skipif(not CHROMIUM, reason='chromium is not installed')]


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ['--use-angle=swiftshader', '--enable-unsafe-swiftshader', '--disable-background-networking']
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        tab = browser.new_page(viewport={'width': 1000, 'height': 600})
        tab.set_default_timeout(60_000)
        yield tab
        browser.close()


@pytest.fixture
def other_site(tmp_path):
    """The address of an empty page on another loopback port."""
    (tmp_path / 'index.html').write_text('<!doctype html><body>')
    with ThreadingHTTPServer(('127.0.0.1', 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f'http://127.0.0.1:{server.server_port}'
        server.shutdown()


def free_port():
    with socket.create_server(('127.0.0.1', 0)) as probe:
        return probe.getsockname()[1]


def field(page, label):
    return page.get_by_text(label, exact=True).locator('xpath=ancestor::*[.//input][1]').locator('input:visible')


def pixels(page, near, tolerance=45):
    """Where the scene, left of the panel and below any notice, has about this colour."""
    from PIL import Image

    image = np.array(Image.open(io.BytesIO(page.screenshot())).convert('RGB'), dtype=int)
    image[:160, :330] = image[:, 660:] = 255
    return np.argwhere(np.abs(image - near).max(axis=2) < tolerance)[:, ::-1]


@pytest.mark.slow
def test_the_arm_is_drawn_and_moving_the_target_moves_it(ros, page):
    port = free_port()
    urdf = load('arm7').urdf.replace('name="arm7"', f'name="{HOSTILE.replace("<", "&lt;")}"')
    # Painted a colour that nothing else in the scene has.
    (ros.folder / 'arm.urdf').write_text(urdf.replace('0.92 0.93 0.95', '0.45 0 0.55'))
    ros.start(
        'arm_simulator',
        urdf='arm.urdf',
        initial_positions=home('arm7') - 1.2 * np.eye(7)[0],
        rate=250,
        command_timeout=1,
    )
    ros.start('osc')
    viewer, watcher = ros.start('arm_viewer', port=port), Watcher(ros, load('arm7'))
    viewer.says(f'the view is at http://127.0.0.1:{port}')
    page.goto(f'http://127.0.0.1:{port}')

    def arm_pixels():
        found = pixels(page, (125, 25, 150))
        return len(found) > 500 and set(map(tuple, found.tolist()))

    ros.wait(arm_pixels)
    assert field(page, 'Arm').input_value() == f'{HOSTILE}: tool0' and page.title() != '42'

    # Drag whichever part of the handle is bluest: an arrow, a plane or a ring's end.
    def dragged():
        start = watcher.positions
        for x, y in pixels(page, (60, 130, 255), 60)[::40][:3].tolist():
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 25, y - 25, steps=3)
            page.mouse.up()
        watcher.let_pass(0.5)
        return np.abs(watcher.positions - start).max() > 0.02

    ros.wait(dragged)

    before, target = ros.wait(arm_pixels), (0.2, 0.3, 1.0)  # by now the whole scene has loaded
    boxes = field(page, 'Target (m)')

    def typed():
        for index, value in enumerate(target):
            boxes.nth(index).fill(str(value))
        watcher.let_pass(1)
        return watcher.at(target)

    ros.wait(typed)
    ros.wait(lambda: field(page, 'Error').input_value().startswith('0.'))
    assert len(before - ros.wait(arm_pixels)) > 0.25 * len(before)  # The base stays where it is.

    field(page, 'kp').fill('150')
    request = GetParameters.Request(names=['kp'])
    ros.wait(lambda: ros.call(GetParameters, 'osc_controller/get_parameters', request).values[0].double_value == 150)
    assert viewer.stop() == 0 and 'Traceback' not in viewer.output


@pytest.mark.slow
def test_a_plane_and_its_force_on_the_tip_are_drawn(ros, page):
    port, tip = free_port(), load('arm7').forward_kinematics(home('arm7'))[:3, 3]
    plane = [*tip.tolist(), 0, -1, 0]
    ros.start('arm_simulator', urdf='arm7', initial_positions=home('arm7'), rate=250, command_timeout=1, plane=plane)
    ros.start('osc', lapse_time=1000)
    ros.start('arm_viewer', port=port).says('the view is at')
    page.goto(f'http://127.0.0.1:{port}')
    ros.wait(lambda: field(page, 'Pushed by').input_value().startswith('0.0 N'))
    ros.wait(lambda: len(pixels(page, (185, 165, 140), 30)) > 2000)
    before, press = len(pixels(page, (124, 58, 237))), WrenchStamped()
    press.wrench.force.y = 20.0
    ros.insist('target_wrench', press, lambda: field(page, 'Pushed by').input_value()[:3] in ('19.', '20.'))
    ros.wait(lambda: len(pixels(page, (124, 58, 237))) > before + 30)


@pytest.mark.slow
def test_an_obstacle_is_drawn_and_dragged_and_the_shapes_can_be_shown(ros, page):
    port = free_port()
    ros.start('arm_simulator', urdf='arm7', initial_positions=home('arm7'), rate=250, command_timeout=1)
    ros.start('osc', fixed_obstacles=['ball: sphere 0.12 at -0.25 -0.45 0.3'])
    viewer = ros.start('arm_viewer', port=port)
    viewer.says('the view is at')
    drawn = ros.listen(MarkerArray, 'obstacle_markers')
    page.goto(f'http://127.0.0.1:{port}')
    ball = ros.wait(lambda: len(found := pixels(page, (220, 110, 135), 35)) > 1000 and [found])[0].mean(axis=0)

    def dragged():
        handles = pixels(page, (60, 130, 255), 60)
        for x, y in handles[np.linalg.norm(handles - ball, axis=1) < 110][::40][:3].tolist():
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 20, y - 20, steps=3)
            page.mouse.up()
        ros.executor.spin_once(timeout_sec=0.1)
        return drawn and drawn[-1].markers[0].pose != drawn[0].markers[0].pose

    ros.wait(dragged)
    assert (drawn[-1].markers[0].ns, drawn[-1].markers[0].scale.x) == ('ball', 0.24)
    before = len(pixels(page, (90, 190, 125), 35))
    page.get_by_text('Collision shapes', exact=True).click()
    ros.wait(lambda: len(pixels(page, (90, 190, 125), 35)) > before + 1000)
    assert 'incompatible QoS' not in viewer.output


@pytest.mark.slow
def test_another_sites_page_can_neither_connect_to_the_view_nor_frame_it(ros, page, other_site):
    import viser

    port = free_port()
    url, websocket = f'http://127.0.0.1:{port}/', [f'ws://127.0.0.1:{port}', f'viser-v{viser.__version__}']
    (ros.folder / 'arm.urdf').write_text(load('two_link').urdf)
    viewer = ros.start('arm_viewer', urdf='arm.urdf', port=port)
    viewer.says('the view is at')

    page.goto(other_site)
    assert not page.evaluate(OPENS, websocket)
    viewer.says(f"the view refused a websocket with Origin '{other_site}'")
    page.evaluate(FRAMES, url)
    assert page.frames[1].evaluate('location.href') != url

    page.goto(url)
    assert page.evaluate(OPENS, websocket)
    assert viewer.stop() == 0 and 'Traceback' not in viewer.output
