"""The owlgrid service: it evaluates and designs layouts behind a gRPC server."""
