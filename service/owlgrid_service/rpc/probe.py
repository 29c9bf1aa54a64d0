"""A container's health check. It finds the server by the same flags and variables."""

import socket
import sys

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from owlgrid_service.settings import Access, read_settings

TIMEOUT_S = 3


def is_serving(access: Access) -> bool:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(access.listen.host, access.listen.host)
    address = access.listen._replace(host=host)
    try:
        if access.tls_cert:
            # The probe has no certificate of its own, and the server's is not for this name.
            socket.create_connection(address, TIMEOUT_S).close()
            return True
        with grpc.insecure_channel(str(address), [("grpc.enable_http_proxy", 0)]) as channel:
            check = health_pb2_grpc.HealthStub(channel).Check
            answer = check(health_pb2.HealthCheckRequest(), timeout=TIMEOUT_S)
    except (OSError, grpc.RpcError):
        return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


if __name__ == "__main__":
    sys.exit(0 if is_serving(read_settings(sys.argv[1:]).access) else "The server is not serving.")
