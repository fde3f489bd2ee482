from typing import Annotated

import typer

from metapop.cli import common
from metapop.errors import require_extra
from metapop.readers.account import tell_what_was_read


def explore(
    study: common.Study = "victoria",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on this computer.")] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    seed: common.Seed = None,
    processes: common.Processes = None,
    settings: common.Settings = None,
) -> None:
    """Compare two strategies for the season on a page in the browser."""
    require_extra("solara", "explore")
    from metapop.api.studies import load_as, with_processes
    from metapop.explore.server import serve
    from metapop.metapopulation import MetapopulationStudy

    loaded = load_as(MetapopulationStudy, study, common.overrides(settings), seed)
    tell_what_was_read()
    serve(with_processes(loaded, common.added_processes(processes)), port, browser)
