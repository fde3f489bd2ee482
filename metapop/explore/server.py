"""Serves the page to this computer alone, with nothing sent to or fetched from the network."""

import os
import socket
import threading
import warnings
import webbrowser

from metapop.errors import InputError
from metapop.execution.runner import open_runner
from metapop.explore.meeting import Meeting, meeting_of
from metapop.season.settings import SeasonStudy

HOST = "127.0.0.1"

# The browser refuses anything from elsewhere, whatever a later Solara may ask for.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"

_served: list[Meeting] = []


def served_meeting() -> Meeting:
    return _served[-1]


def serve(study: SeasonStudy, port: int, browser: bool) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}. Choose another with --port.") from None
    with open_runner(None, True, None, None, None) as runner:
        runner.expect(3)
        _served.append(meeting_of(study, runner))
    # Solara reads these when it is first imported.
    os.environ |= {
        "SOLARA_APP": "metapop.explore.page",
        "SOLARA_MODE": "production",  # which also stops its first-run report to its makers
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
        "SOLARA_ASSETS_PROXY": "True",
        "SOLARA_ASSETS_CDN": "offline:",  # an asset that is not installed fails, and is not fetched
        "SOLARA_THEME_SHOW_BANNER": "False",
    }
    import uvicorn
    from solara.server.starlette import app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    warnings.filterwarnings("ignore", "Cookies with samesite")  # about embedding, which is not wanted
    address = f"http://{HOST}:{port}"
    print(f"Open {address} in a browser. Press Ctrl-C to stop.", flush=True)
    if browser:
        threading.Timer(1, webbrowser.open, [address]).start()
    # Another site cannot reach the page by pointing its own name at this computer.
    guarded = TrustedHostMiddleware(app, allowed_hosts=[HOST, "localhost"])
    uvicorn.Server(uvicorn.Config(guarded, log_level="warning", headers=[("Content-Security-Policy", _POLICY)])).run(
        sockets=[listener]
    )
