"""Starting, watching, cancelling and listing jobs, on a server that stays."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest

import owlgrid
from owlgrid.v1 import jobs_pb2, solve_pb2
from owlgrid.v1.service_pb2_grpc import LayoutServiceStub
from tests.support.server import Server, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout, result_of


def job_of(client, job_id):
    return next(job for job in client.list_solves() if job.id == job_id)


def test_a_job_gives_what_a_solve_gives_as_often_as_it_is_asked(client, barrow):
    job_id = client.start_solve(barrow, **QUICK)
    result, direct = client.wait_for_solve(job_id), client.solve(barrow, **QUICK)
    assert (result.layout, result.cost, result.reliability) == (
        direct.layout,
        direct.cost,
        direct.reliability,
    )
    first, last = client.watch_solve(job_id, include_problem=True)
    assert (first.problem, last.result) == (barrow, result)
    job = first.job
    assert job == job_of(client, job_id) == client.cancel_solve(job_id)
    assert (job.state, job.status) == (jobs_pb2.JOB_STATE_FINISHED, result.status)
    assert (job.name, job.progress.upper_bound) == (barrow.farm.name, result.cost.total)
    assert job.expire_time.seconds - job.end_time.seconds == 7 * 86_400 and not job.durable


def test_watchers_come_and_go_and_a_cancel_keeps_the_best_layout(client, large, small):
    job_id = client.start_solve(large, **ENDLESS)
    with closing(client.watch_solve(job_id)) as events:
        seen = first_layout(events)
    assert job_of(client, job_id).state == jobs_pb2.JOB_STATE_RUNNING
    watchers = [client.watch_solve(job_id) for _ in range(3)]
    for events in watchers:
        assert next(events).job.state == jobs_pb2.JOB_STATE_RUNNING
        assert 0 < next(events).incumbent.cost.total <= seen.cost.total

    second, third = (client.start_solve(small, **QUICK) for _ in range(2))
    assert job_of(client, third).progress.queue_position == 2
    assert client.solve(small, **QUICK).layout.cables  # A worker is left for calls.
    assert client.cancel_solve(second).state == jobs_pb2.JOB_STATE_CANCELLED
    assert client.wait_for_solve(second).status == solve_pb2.STATUS_NO_LAYOUT_FOUND
    assert job_of(client, third).progress.queue_position == 1

    assert client.cancel_solve(job_id).state == jobs_pb2.JOB_STATE_CANCELLED
    result, *others = map(result_of, watchers)
    assert others == [result, result] and result.stop_reason == solve_pb2.STOP_REASON_INTERRUPTED
    assert result.cost.total <= seen.cost.total
    assert client.evaluate(large, result.layout).cost == result.cost
    assert client.wait_for_solve(third).layout.cables


def test_a_request_id_starts_one_job_however_often_it_is_sent(client, small, barrow):
    def start(_):
        return client.start_solve(small, request_id="nightly'; --", **QUICK)

    with ThreadPoolExecutor(8) as threads:
        (job_id,) = set(threads.map(start, range(8)))
    client.wait_for_solve(job_id)
    assert start(0) == job_id
    with pytest.raises(owlgrid.InvalidInputError, match=f"request_id: .* {job_id}"):
        client.start_solve(barrow, request_id="nightly'; --", **QUICK)
    assert client.start_solve(small, **QUICK) != client.start_solve(small, **QUICK)


def test_a_bad_request_is_refused_at_once_or_fails_with_its_cause(client, small):
    with pytest.raises(owlgrid.InvalidInputError) as caught:
        client.start_solve(small, gap=-1, request_id="x" * 257)
    assert [fault.field for fault in caught.value.faults] == ["options.gap", "request_id"]
    with pytest.raises(owlgrid.LimitError, match="max_time_limit_s"):
        client.start_solve(small, time_limit_s=1e9)
    with pytest.raises(owlgrid.NotFoundError, match="no --state-dir"):
        client.cancel_solve("風" * 9000)

    small.rules.allow_curtailment = True
    job_id = client.start_solve(small, method="compact")
    for _ in "live", "from the store":
        with pytest.raises(owlgrid.InvalidInputError, match=r"options\.method: .* cannot model"):
            client.wait_for_solve(job_id)
    job = job_of(client, job_id)
    assert job.state == jobs_pb2.JOB_STATE_FAILED and "cannot model" in job.message


def test_pages_hold_each_job_once(client, server_address, small):
    for _ in range(5):
        client.cancel_solve(client.start_solve(small, **QUICK))
    request, paged = jobs_pb2.ListSolvesRequest(page_size=2), []
    with grpc.insecure_channel(server_address) as channel:
        list_solves = LayoutServiceStub(channel).ListSolves
        while request.page_token or not paged:
            page = list_solves(request)
            assert 1 <= len(page.jobs) <= 2
            paged += [job.id for job in page.jobs]
            request.page_token = page.next_page_token
        with pytest.raises(grpc.RpcError, match="page_token"):
            list_solves(jobs_pb2.ListSolvesRequest(page_token="9" * 30))
    assert paged == [job.id for job in client.list_solves()]


def test_the_async_client(server_address, large):
    async def use():
        async with owlgrid.AsyncClient(server_address) as client:
            job_id, seen = await client.start_solve(large, **ENDLESS), []

            async def cancel(incumbent):
                seen.append(incumbent.cost.total)
                await client.cancel_solve(job_id)

            result = await client.wait_for_solve(job_id, on_incumbent=cancel)
            assert result.cost.total == min(seen)
            assert (await client.list_solves())[0].state == jobs_pb2.JOB_STATE_CANCELLED
            del large.farm.turbines[1:]
            assert (await client.suggest_sites(large, count=1)).sites[0].built

    asyncio.run(use())


@pytest.mark.slow
def test_tokens_see_only_their_own_and_limits_are_named(tmp_path, large, small):
    (tmp_path / "tokens").write_text("first\nsecond\n")
    flags = f"--token-file={tmp_path / 'tokens'}", "--max-jobs=2", "--job-retention-s=3"
    with (
        Server("--workers=1", *flags) as server,
        owlgrid.Client(server.address, token="first") as first,
        owlgrid.Client(server.address, token="second") as second,
    ):
        own = first.start_solve(large, request_id="same", **ENDLESS)
        other = second.start_solve(small, request_id="same", **QUICK)
        with pytest.raises(owlgrid.BusyError, match="max_jobs"):
            first.start_solve(small)
        assert first.start_solve(large, request_id="same", **ENDLESS) == own
        for _ in "running", "ended":
            assert [job.id for job in first.list_solves()] == [own]
            for call in second.cancel_solve, second.wait_for_solve:
                with pytest.raises(owlgrid.NotFoundError):
                    call(own)
            first.cancel_solve(own)
        assert second.wait_for_solve(other).layout.cables

        wait_for(lambda: not second.list_solves())
        with pytest.raises(owlgrid.NotFoundError, match="expired"):
            second.wait_for_solve(other)
        assert second.start_solve(small, request_id="same", **QUICK) != other


def test_the_commands(command, tmp_path, small_path, large):
    started = command("solve", small_path, "--detach", "--forbid=WT1,WT2", "--request-id=cli")
    job_id = started.stdout.strip()
    assert (started.returncode, started.stdout) == (0, f"{job_id}\n")
    done = command("jobs", "watch", job_id, "--out=r.json", "--report=r.html", "--events=e.jsonl")
    assert done.returncode == 0 and "Optimal" in done.stdout
    result = owlgrid.load_result(tmp_path / "r.json")
    assert {"WT1", "WT2"} not in [{cable.a, cable.b} for cable in result.layout.cables]
    assert "result" in json.loads((tmp_path / "e.jsonl").read_text().splitlines()[-1])
    assert "had finished already" in command("jobs", "cancel", job_id).stdout

    large.farm.name = "[red]" + "long " * 30 + "\x1b[2J"
    owlgrid.save(large, tmp_path / "large.json")
    endless = command("solve", "large.json", "--detach", "--time-limit=3600").stdout.strip()
    assert "is cancelled" in command("jobs", "cancel", endless).stdout
    listed = command("jobs", "list").stdout
    assert listed.splitlines()[1].split()[:2] == [endless, "cancelled"] and "\x1b" not in listed
    assert listed.splitlines()[2].split()[:2] == [job_id, "finished"] and "[red]long" in listed


@pytest.mark.parametrize(
    ("words", "variables", "cause"),
    [
        (["jobs", "list"], {"OWLGRID_SERVER": None}, "needs a server that stays"),
        (["solve", "CASE", "--detach"], {"OWLGRID_SERVER": None}, "needs a server that stays"),
        (["solve", "CASE", "--detach", "--out=r.json"], {}, "--out: cannot go with --detach"),
        (["solve", "CASE", "--request-id=a"], {}, "needs --detach"),
        (["jobs", "watch", "nothing"], {}, "No job has the id 'nothing'"),
    ],
)
def test_misuse_of_the_commands(command, small_path, words, variables, cause):
    done = command(*(small_path if word == "CASE" else word for word in words), **variables)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
