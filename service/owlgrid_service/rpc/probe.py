"""A container's health check. It exits with 0 if the server is serving.

It sees the container's variables but not the server's flags. So the image sets
OWLGRID_HEALTH_SOCKET, where the server answers whatever its port and its TLS.
"""

import socket
import sys
from contextlib import suppress
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from owlgrid_service.settings import Access, SettingsError, read_access

TIMEOUT_S = 3


def socket_address(name: str) -> str:
    """An abstract socket, which needs no writable folder."""
    namespace = 0
    with suppress(OSError):
        # Containers that share a network share these names too, but not their process ids.
        namespace = Path("/proc/self/ns/pid").stat().st_ino
    return f"unix-abstract:{name}-{namespace}"


def is_serving(access: Access) -> bool:
    if access.health_socket:
        return _answers_serving(socket_address(access.health_socket))
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(access.listen.host, access.listen.host)
    address = access.listen._replace(host=host)
    if not access.tls_cert:
        return _answers_serving(str(address))
    # The probe has no certificate of its own, so an open port is all that it can see.
    with suppress(OSError), socket.create_connection(address, TIMEOUT_S):
        return True
    return False


def _answers_serving(target: str) -> bool:
    with grpc.insecure_channel(target, [("grpc.enable_http_proxy", 0)]) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        try:
            answer = check(health_pb2.HealthCheckRequest(), timeout=TIMEOUT_S)
        except grpc.RpcError:
            return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


if __name__ == "__main__":
    try:
        sys.exit(0 if is_serving(read_access(sys.argv[1:])) else "The server is not serving.")
    except SettingsError as error:
        sys.exit(f"{error}.")
