"""The operator's webhook: the only place to which the bridge sends a notification."""

import ssl
import urllib.request
from urllib.parse import urlsplit

import aiohttp

import wearline
from wearline.channel_options import is_this_machine
from wearline.credentials import Bearer
from wearline.version import __version__
from wearline_service.bridge.config import Receiver
from wearline_service.bridge.schema import ConfigError


def new_session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        headers={"Content-Type": "application/json", "User-Agent": f"wearline/{__version__}"},
        cookie_jar=aiohttp.DummyCookieJar(),
        auto_decompress=False,
    )


class Destination:
    def __init__(self, table: Receiver) -> None:
        self.table = table
        self._proxy = proxy_for(table.url)
        try:
            self._bearer = Bearer(None, table.token_file)
            self._trust = table.ca_file is None or ssl.create_default_context(cafile=table.ca_file)
        except wearline.InvalidArgumentError as error:
            raise ConfigError(f"receiver.{error}") from None
        except OSError:
            raise ConfigError("receiver.ca_file: has no certificate. Give a PEM file.") from None

    async def send(self, session: aiohttp.ClientSession, body: bytes) -> str | None:
        """None once the receiver has taken it, or else why not. The URL may be a secret."""
        try:
            async with session.post(
                self.table.url,
                data=body,
                headers=self._bearer.metadata(),
                allow_redirects=False,
                proxy=self._proxy,
                ssl=self._trust,
                timeout=aiohttp.ClientTimeout(total=self.table.timeout_seconds),
            ) as response:
                status = response.status
        except TimeoutError:
            return f"The receiver did not answer in {self.table.timeout_seconds:g} s."
        except aiohttp.ClientError as error:
            return f"The receiver cannot be reached: {type(error).__name__}."
        return None if 200 <= status < 300 else f"The receiver answered {status}."


def proxy_for(url: str) -> str | None:
    """The environment's proxy, except for loopback and what `no_proxy` lists."""
    parts = urlsplit(url)
    if is_this_machine(parts.hostname or "") or urllib.request.proxy_bypass(parts.netloc):
        return None
    proxy = urllib.request.getproxies().get(parts.scheme)
    return proxy if proxy is None or "://" in proxy else f"http://{proxy}"
