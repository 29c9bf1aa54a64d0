"""A job's messages as they are stored, and the checks that notice when one is damaged."""

import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from owlgrid.v1.jobs_pb2 import JOB_STATE_FAILED, Job
from owlgrid.v1.solve_pb2 import Result
from owlgrid_service.rpc.refusals import Refusal

M = TypeVar("M", bound=Message)


@dataclass
class StoredJob:
    owner: str
    job: Job
    result: Result | None = None
    failure: Refusal | None = None
    # The runs that began and did not end in order, since their server died.
    attempts: int = 0
    cancelled: bool = False


def encode(job_id: str, message: Message) -> tuple[str, bytes, int]:
    """Give the id, the bytes and the checksum under which a message is stored."""
    payload = message.SerializeToString()
    return job_id, payload, _checksum(job_id, payload)


def decode(kind: type[M], job_id: str, payload: object, checksum: object) -> M | None:
    """Give the message, or None if it is missing or damaged."""
    if isinstance(payload, bytes) and checksum in (None, _checksum(job_id, payload)):
        with suppress(DecodeError):
            return kind.FromString(payload)
    return None


def decode_job(job_id: str, payload: object, checksum: object) -> Job | None:
    job = decode(Job, job_id, payload, checksum)
    return job if job and job.id == job_id else None


def decode_failure(payload: object) -> Refusal | None:
    if isinstance(payload, bytes):
        with suppress(DecodeError, ValueError):
            return Refusal.from_bytes(payload)
    return None


def data_loss(part: str) -> Refusal:
    text = f"The job's {part} is damaged in the server's store. Start it under a new request id."
    return Refusal(grpc.StatusCode.DATA_LOSS, text)


def as_failed(job: Job, failure: Refusal) -> Job:
    failed = Job()
    failed.CopyFrom(job)
    failed.state = JOB_STATE_FAILED
    failed.message = failure.text
    failed.progress.queue_position = 0
    failed.ClearField("status")
    return failed


def _checksum(job_id: str, payload: bytes) -> int:
    return zlib.crc32(payload, zlib.crc32(job_id.encode()))
