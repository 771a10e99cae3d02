"""Noticing that `robot_description` no longer describes the arm that a node has loaded."""

import re

from std_msgs.msg import String

from robocontrol_ros.ros import qos
from robocontrol_ros.ros.node import ArmNode

# What has no bearing on the model. To parse the text would hold the loop up.
_IRRELEVANT = re.compile(r'<!--.*?-->|<\?.*?\?>|<(visual|collision|material)\b[^>]*(?<!/)>.*?</\1>|\s+', re.DOTALL)


class DescriptionWatch:
    """A node that was given its own URDF takes the topic's first text for the same arm, however it is written."""

    def __init__(self, node: ArmNode, from_topic: bool) -> None:
        self.warning = ''
        self._known, self._trusts_first = {_model_text(node.arm.urdf)}, not from_topic
        node.subscribe_reliably(String, 'robot_description', self._hear, reliable=qos.LATCHED)

    def _hear(self, message: String) -> None:
        text = _model_text(message.data)
        if self._trusts_first:
            self._known.add(text)
        self._trusts_first = False
        changed = 'robot_description has changed; the old model stays in use until this node is restarted'
        self.warning = '' if text in self._known else changed


def _model_text(urdf: str) -> str:
    return _IRRELEVANT.sub('', urdf)
