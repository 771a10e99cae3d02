"""Answering services so that no reply can hold the loop up.

Fast DDS waits up to 100 ms for a new client's reader before it replies, and rclpy keeps the GIL meanwhile. So requests
are taken, and replies are sent, through rcl's own C functions: ctypes lets go of the GIL, and a thread waits.
"""

import ctypes
import threading
from collections.abc import Callable
from ctypes import c_bool, c_char_p, c_int, c_void_p, py_object
from typing import Any

_HEADER_SIZE = 256  # bytes, which is several times an rmw_request_id_t
_capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(('PyCapsule_GetPointer', ctypes.pythonapi))


class Services:
    """Raises ImportError, AttributeError or OSError where rcl is not as in Humble to Kilted."""

    def __init__(self) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        rcl = ctypes.CDLL(rclpy_implementation.__file__)  # It links rcl, wherever that is installed.
        call = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)
        self._take, self._send = call(('rcl_take_request', rcl)), call(('rcl_send_response', rcl))
        self._forget_error = ctypes.CFUNCTYPE(None)(('rcutils_reset_error', rcl))
        self._replying: list[threading.Thread] = []

    def answer(self, service: Any) -> None:
        """One request, if there is one. The callback runs on this thread."""
        header, request = ctypes.create_string_buffer(_HEADER_SIZE), _Native(service.srv_type.Request)
        if self._take(service.handle.pointer, header, request.pointer) == 0:
            response = _Native(service.srv_type.Response)
            response.write(service.callback(request.read(), service.srv_type.Response()))
            # One for each reply, so that a client that is slow to appear keeps no other waiting.
            thread = threading.Thread(target=self._reply, args=(service.handle.pointer, header, response), daemon=True)
            self._replying = [*(each for each in self._replying if each.is_alive()), thread]
            thread.start()

    def close(self) -> None:
        """Before the services are destroyed."""
        for thread in self._replying:
            thread.join()

    def _reply(self, service: int, header: object, response: '_Native') -> None:
        if self._send(service, header, response.pointer):  # The client has gone, or never came.
            self._forget_error()


class _Native:
    """A message as a C struct, through the functions that rosidl generates for each type."""

    pointer = None

    def __init__(self, kind: Any) -> None:
        if kind._TYPE_SUPPORT is None:
            kind.__import_type_support__()
        self._kind, self._destroy = kind, _function(kind._DESTROY_ROS_MESSAGE, None, c_void_p)
        self.pointer = _function(kind._CREATE_ROS_MESSAGE, c_void_p)()

    def read(self) -> Any:
        return _function(self._kind._CONVERT_TO_PY, py_object, c_void_p)(self.pointer)

    def write(self, message: Any) -> None:
        _function(self._kind._CONVERT_FROM_PY, c_bool, py_object, c_void_p)(message, self.pointer)

    def __del__(self) -> None:
        if self.pointer:
            self._destroy(self.pointer)


def _function(capsule: object, result: Any, *arguments: Any) -> Callable[..., Any]:
    return ctypes.PYFUNCTYPE(result, *arguments)(_capsule_pointer(capsule, None))
