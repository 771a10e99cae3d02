"""Child processes, and waiting for conditions."""

import json
import signal
import subprocess
import sys
import time

import psutil

PATIENCE = 90  # s: only a failing test waits this long
ROBOCONTROL = [sys.executable, '-m', 'robocontrol_ros.cli.main']


def wait_until(condition, turn=lambda: time.sleep(0.02), explain=str):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f'gave up waiting\n{explain()}'
        turn()
    return result


def node_command(executable, namespace, *arguments, **parameters):
    """For one of the package's executables, or the path of a script."""
    command = [
        sys.executable,
        *(['-m', 'robocontrol_ros.nodes.executables'] * isinstance(executable, str)),
        str(executable),
    ]
    command += ['--ros-args', '-r', f'__ns:={namespace}', *map(str, arguments)]
    for name, value in parameters.items():
        command += ['-p', f'{name}:={json.dumps(value.tolist() if hasattr(value, "tolist") else value, default=str)}']
    return command


class Child:
    def __init__(self, command, folder, **options):
        self._log = folder / f'{time.monotonic_ns()}.log'
        with self._log.open('wb') as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, **options)

    @property
    def output(self):
        # Fast DDS 3 remarks on the variable that Fast DDS 2 needs.
        lines = self._log.read_text(errors='replace').splitlines(keepends=True)
        return ''.join(line for line in lines if 'FASTRTPS_DEFAULT_PROFILES_FILE' not in line)

    def says(self, text):
        wait_until(lambda: text in self.output or self.process.poll() is not None, explain=lambda: self.output)
        assert text in self.output, self.output

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def robocontrol(folder, *arguments):
    command = [*ROBOCONTROL, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=2 * PATIENCE, check=False)
