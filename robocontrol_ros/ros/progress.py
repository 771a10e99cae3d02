"""The library's progress notes, for the nodes and the command line."""

import logging


def show_progress_notes(name: str) -> None:
    """Write to standard error what the library logs before it does something slow."""
    handler, logger = logging.StreamHandler(), logging.getLogger('robocontrol_ros')
    handler.setFormatter(logging.Formatter(f'{name}: %(message)s'))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
