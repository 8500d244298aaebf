"""Whether W&B can go online, found without a prompt, a long wait or a change to its settings."""

import netrc
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

if TYPE_CHECKING:
    from wandb import Settings


def is_logged_in(settings: "Settings") -> bool:
    if settings.api_key or settings.identity_token_file:
        return True
    for name in [os.environ["NETRC"]] if os.environ.get("NETRC") else ["~/.netrc", "~/_netrc"]:
        if (path := Path(name).expanduser()).exists():
            with suppress(OSError, netrc.NetrcParseError):
                login = netrc.netrc(path).hosts.get(urlsplit(settings.base_url).netloc)
                return bool(login and login[2])
            break  # W&B reads only the first.
    return False


def is_reachable(server: str) -> bool:
    url = urlsplit(server)
    if url.hostname not in ("localhost", "127.0.0.1") and not proxy_bypass(url.netloc):
        url = urlsplit(getproxies().get(url.scheme, server))
    with suppress(OSError, ValueError):
        address = url.hostname, url.port or (443 if url.scheme == "https" else 80)
        socket.create_connection(address, timeout=3).close()
        return True
    return False
