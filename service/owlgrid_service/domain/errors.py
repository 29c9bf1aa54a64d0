"""The ways in which a well-formed request can still be refused."""


class UnsupportedError(Exception):
    """The request asks for something that does not apply to its problem."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field, self.cause = field, cause


class FaultyFieldsError(Exception):
    """The request lacks what its work needs. Each fault is a field and a cause."""

    def __init__(self, faults: list[tuple[str, str]]) -> None:
        super().__init__(faults)
        self.faults = faults


class TooLargeError(Exception):
    """The work would pass a limit, which the message names."""


class StoreError(Exception):
    """The jobs' store cannot be read or written, because its disk is full or it is damaged."""
