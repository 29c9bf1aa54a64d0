"""Carries a worker's log records to its supervisor, as marked lines on standard error."""

import json
import logging
import sys
import threading
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

# ASCII's record separator, which no library prints.
MARK = "\x1e"
LEVELS = logging.getLevelNamesMapping()

log = logging.getLogger(__name__)


class Record(NamedTuple):
    level: int
    event: str
    fields: dict[str, Any]

    def log(self) -> None:
        # Under one key, since `logging` refuses fields such as "name" and "args".
        log.log(self.level, self.event, extra={"worker_fields": self.fields})


class RecordWriter:
    """The worker's end. It takes what any thread logs through structlog at `level` or above."""

    def __init__(self, level: str) -> None:
        import structlog  # The server imports this module before it starts workers, so not above.

        # Those of the call at hand. Not context variables, which new threads do not inherit.
        self.call_fields: Mapping[str, object] = {}
        self._writing = threading.Lock()
        structlog.configure(
            processors=[
                structlog.contextvars.merge_contextvars,
                structlog.processors.add_log_level,
                structlog.processors.format_exc_info,
                self._write,
            ],
            wrapper_class=structlog.make_filtering_bound_logger(LEVELS[level.upper()]),
            cache_logger_on_first_use=True,
        )
        self._done = structlog.DropEvent

    def _write(self, _logger: object, _method: str, entry: MutableMapping[str, Any]) -> NoReturn:
        level, event = LEVELS.get(entry.pop("level").upper(), logging.INFO), entry.pop("event", "")
        fields = {name: _plain(value) for name, value in {**self.call_fields, **entry}.items()}
        with self._writing, suppress(OSError):
            sys.stderr.write(f"{MARK}{json.dumps([level, str(event), fields])}\n")
            sys.stderr.flush()
        raise self._done


def split_line(line: str) -> tuple[str, Record | None]:
    """A line's plain text, and its record. It has both if a library left its own line open."""
    text, _, marked = line.partition(MARK)
    try:
        return text.rstrip(), Record(*json.loads(marked))
    except (ValueError, TypeError):
        return line.rstrip(), None


def _plain(value: object) -> object:
    """The value as JSON can hold it: NumPy's as Python's, and infinity and the unknown as text."""
    try:
        text = json.dumps(value, default=lambda odd: getattr(odd, "tolist", odd.__repr__)())
    except (TypeError, ValueError):
        return repr(value)
    return json.loads(text, parse_constant=str)
