"""Makes s3fs fast enough for thousands of small objects.

botocore takes longer to build a request and parse its answer than a small file takes to score. So
once it has built one read of a bucket, later reads copy that request, and botocore only signs and
sends them. A read that fails in any way is left to s3fs, with its retries, redirects and errors.
"""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import quote
from weakref import WeakKeyDictionary

from quantscore._base.urls import StorageOptions

SCHEMES = ("s3", "s3a")
# The starts of the names of headers that hold for one request only.
_OWN_HEADERS = ("range", "authorization", "amz-sdk-", "x-amz-date", "x-amz-security-token")


class _Template(NamedTuple):
    """What all reads of one bucket share. `context` tells botocore how to sign them."""

    bucket_url: str
    headers: dict[str, Any]
    context: dict[str, Any]


class _Templates(dict[str, _Template]):
    """One client's template for each bucket that it has read from."""

    def learn(self, request: Any, **_: Any) -> None:
        """Keep the template of a `request` that botocore has built and signed."""
        given = request.context.get("input_params", {})
        key = _quoted(given.get("Key", ""))
        # Older signatures cover more than a template keeps.
        is_version_4 = request.headers.get("Authorization", "AWS4").startswith("AWS4")
        if key and is_version_4 and request.url.endswith(f"/{key}"):
            headers = {
                x: y for x, y in request.headers.items() if not x.lower().startswith(_OWN_HEADERS)
            }
            self[given["Bucket"]] = _Template(
                request.url.removesuffix(key), StorageOptions(headers), dict(request.context)
            )


_TEMPLATES: WeakKeyDictionary[Any, _Templates] = WeakKeyDictionary()


def _quoted(key: str) -> str:
    return quote(key, safe="/~")


def with_connections(options: dict[str, Any], count: int) -> StorageOptions:
    """Return `options` with room for `count` connections, unless they set that. botocore has 10."""
    config = {"max_pool_connections": count, **(options.get("config_kwargs") or {})}
    return StorageOptions(options, config_kwargs=config)


def _timestamp(text: Any) -> Any:
    """Parse the time of a listed object. botocore's parser would take half of a listing's time."""
    from botocore.utils import parse_timestamp  # type: ignore[import-untyped]

    with suppress(AttributeError, ValueError):
        if text.endswith("Z"):
            return datetime.fromisoformat(f"{text[:-1]}+00:00")
    return parse_timestamp(text)


async def tuned_client(system: Any) -> Any:
    """Return the botocore client of `system`, set up for speed.

    Return None for another store, and for a session of the user's, whose hooks must see all.
    """
    if getattr(system, "protocol", None) != SCHEMES or system.storage_options.get("session"):
        return None
    client = await system.set_session()
    if client not in _TEMPLATES:
        templates = _TEMPLATES[client] = _Templates()
        client.meta.events.register_last("request-created.s3.GetObject", templates.learn)
        parsers = system.session.get_component("response_parser_factory")
        parsers.set_parser_defaults(timestamp_parser=_timestamp)
    return client


async def _read_like(template: _Template, client: Any, key: str, span: str) -> bytes | None:
    from botocore.awsrequest import AWSRequest  # type: ignore[import-untyped]

    request = AWSRequest("GET", template.bucket_url + _quoted(key), template.headers)
    request.headers["Range"], request.context = span, dict(template.context)
    await client._request_signer.sign("GetObject", request)
    response = await client._endpoint.http_session.send(request.prepare())
    return await response.content if response.status_code in (200, 206) else None


async def read_range(system: Any, path: str, start: int, end: int) -> bytes:
    """Return the bytes of an object from `start` up to `end`, in S3 or in any other store."""
    if client := await tuned_client(system):
        bucket, key, version = system.split_path(path)
        if not version and (template := _TEMPLATES[client].get(bucket)):
            with suppress(Exception):
                if content := await _read_like(template, client, key, f"bytes={start}-{end - 1}"):
                    return content
    return bytes(await system._cat_file(path, start=start, end=end))
