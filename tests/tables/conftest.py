"""An S3 server for each file of tests that asks for one, and a proxy in front of it."""

import os
import shutil

import pytest

import stores
from outside import require, skip_for_lack_of
from stores import KEY, PRIVATE, PUBLIC, SECRET


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    weed = shutil.which("weed") or skip_for_lack_of("SeaweedFS's program weed on the PATH")
    folder = tmp_path_factory.mktemp("store")
    with stores.seaweed(weed, folder) as port, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in stores.environment(f"http://{stores.HOST}:{port}").items():
            patch.setenv(name, value)
        yield port


@pytest.fixture(scope="module")
def bucket(port):
    """A client that goes straight to the server, to put things there and look at them."""
    endpoint = f"http://{stores.HOST}:{port}"
    client = require("s3fs").S3FileSystem(
        key=KEY, secret=SECRET, endpoint_url=endpoint, use_listings_cache=False
    )
    client.mkdir(PRIVATE)
    client.mkdir(PUBLIC)
    return client


@pytest.fixture(scope="module")
def shared_proxy(port, bucket):
    with stores.Proxy(port) as proxy:
        yield proxy


@pytest.fixture
def proxy(shared_proxy):
    shared_proxy.requests, shared_proxy.sizes = [], []
    yield shared_proxy
    shared_proxy.fault = lambda method, path: None
