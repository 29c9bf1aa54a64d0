"""The gRPC side: validation, conversion, limits, access and the server. It never solves."""
