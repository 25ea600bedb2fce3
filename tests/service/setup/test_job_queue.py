"""Who gets a place in the queue of jobs, and who need not wait in it."""

import asyncio
import threading
from contextlib import asynccontextmanager

import httpx2

from service.app import create_app
from service.base.settings import Settings
from service.setup.process import MOST_WAITING, JobProcess
from service.web import jobs
from tests.samples import SUITE
from tests.servers import eventually

JSON = {"content-type": "application/json"}


@asynccontextmanager
async def serving():
    app = create_app(Settings())
    async with (
        app.router.lifespan_context(app),
        httpx2.AsyncClient(transport=httpx2.ASGITransport(app), base_url="http://test") as http,
    ):
        yield http


async def begin_upload(http, go_on):
    """Give the task of an upload whose first byte has been read, and whose last waits."""
    begun = asyncio.Event()

    async def body():
        yield b"{"
        begun.set()
        await go_on.wait()
        yield b"}"

    task = asyncio.create_task(http.post("/setup", content=body(), headers=JSON))
    await begun.wait()
    return task


def test_an_upload_has_its_place_from_its_first_byte_and_gives_it_back():
    async def scenario():
        async with serving() as http:
            go_on = asyncio.Event()
            uploads = [await begin_upload(http, go_on) for _ in range(MOST_WAITING)]
            assert (await http.post("/setup", json={})).status_code == 503
            go_on.set()
            for answer in [*await asyncio.gather(*uploads), await http.post("/setup", json={})]:
                assert "holds no bookings" in answer.json()["detail"]

    asyncio.run(scenario())


def test_an_upload_that_falls_silent_loses_its_place(monkeypatch):
    async def scenario():
        async with serving() as http:
            for _ in range(MOST_WAITING + 1):
                answer = await (await begin_upload(http, asyncio.Event()))
                assert answer.status_code == 400
                assert "stopped before it was complete" in answer.json()["detail"]

    monkeypatch.setattr(jobs, "_SILENT_SECONDS", 0.01)
    asyncio.run(scenario())


def test_a_backup_does_not_wait_for_an_upload(monkeypatch):
    def run_backups_only(jobs, job):
        if job and job.name != "backup":
            stuck.set()
            eventually(lambda: jobs._closed, 120)
        else:
            run(jobs, job)

    async def scenario():
        async with serving() as http:
            await http.put("/products/suite", json=SUITE)
            upload = asyncio.create_task(http.post("/setup", json={}))
            await asyncio.to_thread(stuck.wait)
            assert '"suite"' in (await asyncio.wait_for(http.get("/backup"), 60)).text
            assert upload.cancel()

    run, stuck = JobProcess._run, threading.Event()
    monkeypatch.setattr(JobProcess, "_run", run_backups_only)
    asyncio.run(scenario())
