import os
import threading
import uuid
from pathlib import Path

import distributed
import pytest
from celestrak_mock import MockCelesTrak
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def celestrak_server(tmp_path_factory):
    """Points downloads at loopback before any other fixture runs; subprocesses inherit that."""
    with MockCelesTrak() as server, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        patch.setenv("FASTPROP_CELESTRAK_URL", server.url)
        patch.setenv("FASTPROP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "*")
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def celestrak(celestrak_server, tmp_path_factory, monkeypatch):
    """The mock, with no requests so far, and an empty cache."""
    celestrak_server.reset()
    cache = tmp_path_factory.getbasetemp() / "caches" / uuid.uuid4().hex
    monkeypatch.setenv("FASTPROP_CACHE_DIR", str(cache))
    return celestrak_server


@pytest.fixture(scope="session")
def data():
    """The folder of real catalogs and reference answers, which is not part of the project."""
    if not DATA.is_dir():
        reason = "the reference data is not in ../shared/data"
        if os.environ.get("FASTPROP_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture(scope="session")
def local_cluster():
    """`local_cluster(workers)` starts worker processes of one thread, on loopback."""
    # Even without a dashboard a scheduler serves HTTP, which is to stay on loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return lambda workers: distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_port=0,
        scheduler_kwargs=scheduler,
    )


@pytest.fixture(scope="module")
def client(local_cluster):
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def in_process_client():
    """A cluster on loopback whose worker is in this process, and so sees what a test patches."""
    with (
        distributed.LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
