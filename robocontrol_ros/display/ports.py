"""Whether a port can be served on."""

import socket

from robocontrol_ros.errors import InputError


def check_port(host: str, port: int) -> None:
    """Refuse a busy port. viser would quietly take the next one."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)[0][0]
        socket.create_server((host, port), family=family).close()
    except (OSError, ValueError) as error:
        cause = str(getattr(error, 'strerror', None) or error).partition(' (while')[0]
        raise InputError(f'cannot serve the view on {host} port {port}: {cause}; choose another port') from None
