"""An environment in which nodes can reach each other, and no real robot."""

import os
import random
import secrets

from robocontrol_ros.files import share_directory

_WAYS_OUT = ('ROS_STATIC_PEERS', 'ROS_DISCOVERY_SERVER', 'ROS_SUPER_CLIENT', 'ROS_LOCALHOST_ONLY', 'CYCLONEDDS_URI')
# High enough to be unusual, and low enough for their ports to stay below the ephemeral range.
_DOMAINS = range(50, 101)


def private_environment() -> dict[str, str]:
    """This process's environment, with DDS on loopback alone and in a domain other than the one in use."""
    environment = {name: value for name, value in os.environ.items() if name not in _WAYS_OUT}
    domains = [str(domain) for domain in _DOMAINS if str(domain) != environment.get('ROS_DOMAIN_ID')]
    environment['ROS_DOMAIN_ID'] = random.SystemRandom().choice(domains)
    if 'fastrtps' in (environment.get('RMW_IMPLEMENTATION') or 'fastrtps'):
        profile = str(share_directory() / 'config' / 'loopback.xml')
        environment['FASTRTPS_DEFAULT_PROFILES_FILE'] = environment['FASTDDS_DEFAULT_PROFILES_FILE'] = profile
        environment['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'SYSTEM_DEFAULT'
    else:
        environment['ROS_AUTOMATIC_DISCOVERY_RANGE'], environment['ROS_LOCALHOST_ONLY'] = 'LOCALHOST', '1'
    return environment


def private_namespace() -> str:
    return f'/robocontrol_{secrets.token_hex(4)}'
