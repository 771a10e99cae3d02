"""What the demo must do, however it is started."""

import re

REACHED = re.compile(r'reached target (\d+) of (\d+) .*: error ([\d.]+) mm after ([\d.]+) s')


def assert_all_reached(output):
    found = [tuple(map(float, line)) for line in REACHED.findall(output)]
    assert found and [line[0] for line in found] == list(range(1, int(found[0][1]) + 1)), output
    assert all(error <= 1 and seconds > 0 for _, _, error, seconds in found)
    assert 'Traceback' not in output
