"""Make docs/reach.gif: the iLQR controller takes the arm round the pillar of config/obstacle.yaml, in the browser view.

The run is simulated first and then shown frame by frame, so the animation is in real time however slow the machine is.
It needs Chromium, and the extras that `scripts/test` installs.
"""

import shutil
import socket
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from robocontrol_ros import Arm, Ilqr, IlqrSettings, JointTarget, Obstacle, Plant, PlantSettings, simulate
from robocontrol_ros.display.browser import BrowserView
from robocontrol_ros.model.targets import TipTarget

OUTPUT = Path(__file__).parents[1] / 'docs' / 'reach.gif'
FRAME_TIME, REST_TIME = 0.04, 0.3  # s
WIDTH, HEIGHT = 720, 440
START = np.array([-0.7, 0.5, 0, 1.3, 0, 0.9, 0])
PILLAR = Obstacle('cylinder', (0.06, 0.6), (0.6, 0, 0.3))
TARGETS = [(0.5, 0.4, 0.3), (0.4, -0.35, 0.15), (0.35, 0.3, 0.85), JointTarget(START)]  # The last closes the loop.


def run(arm):
    """The joint positions and the tip's goal, at each frame."""
    controller = Ilqr(arm, IlqrSettings(collision_floor=0, max_joint_speed=1.2))
    plant = Plant(arm, PlantSettings(initial_positions=START))
    controller.set_obstacle('pillar', PILLAR)
    for target in TARGETS:
        controller.set_target(target)
        goal, rested = arm.forward_kinematics(START)[:3, 3] if isinstance(target, JointTarget) else target, 0
        while rested < REST_TIME:
            assert plant.time < 20, f'the arm has not reached {goal}: {controller.problem()}'
            tip = simulate(controller, plant, FRAME_TIME).tips[-1]
            rested += FRAME_TIME * (np.linalg.norm(tip - goal) < 2e-3)
            yield plant.positions.copy(), goal
    controller.close()


def photograph(arm, states):
    with socket.socket() as probe:
        probe.bind(('127.0.0.1', 0))
        port = probe.getsockname()[1]
    view = BrowserView(arm, '127.0.0.1', port, print, print, print, print)
    view.obstacles.show('pillar', PILLAR)
    view.obstacles._handle.visible = False  # Nobody drags anything here, so the handles would only be in the way.
    view._handle.disable_axes = view._handle.disable_sliders = view._handle.disable_rotations = True
    with sync_playwright() as playwright:
        flags = ['--use-angle=swiftshader', '--enable-unsafe-swiftshader', '--disable-background-networking']
        browser = playwright.chromium.launch(executable_path=shutil.which('chromium'), args=flags)
        page = browser.new_page(viewport={'width': 300, 'height': 200})
        page.goto(view.url)
        while not view._server.get_clients():
            page.wait_for_timeout(100)
        (client,) = view._server.get_clients().values()
        client.camera.position, client.camera.look_at, client.camera.fov = (2.1, -0.55, 1.25), (0.3, 0, 0.45), 0.6
        page.wait_for_timeout(5000)  # The lights load, and the camera glides to its place.
        for positions, goal in states:
            view.show_target(TipTarget.of(goal))
            view.show_state(positions)
            picture = Image.fromarray(client.get_render(2 * HEIGHT, 2 * WIDTH, transport_format='png'))
            white = Image.new('RGBA', picture.size, 'white')
            yield Image.alpha_composite(white, picture).convert('RGB').reduce(2)
        browser.close()
    view.close()


def save(frames):
    """With one palette and no dithering, a frame stores only the pixels that have changed."""
    samples = Image.fromarray(np.vstack(frames[:: len(frames) // 8 + 1]))
    palette = samples.quantize(96, Image.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.NONE) for frame in frames)
    first.save(OUTPUT, save_all=True, append_images=rest, duration=round(1000 * FRAME_TIME), loop=0, optimize=True)


if __name__ == '__main__':
    arm7 = Arm.from_urdf('arm7')
    save(list(photograph(arm7, list(run(arm7)))))
