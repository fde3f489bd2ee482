import gc

import metapop
from metapop.cli import common


def describe(study: common.Study, settings: common.Settings = None) -> None:
    """Show a study's derived rates, and what to cite."""
    gc.disable()  # this is nearly all imports, which leave nothing to collect
    try:
        from metapop.report.terminal import print_page
        from metapop.results import page_of

        print_page(page_of(metapop.describe_study(study, common.overrides(settings))))
    finally:
        gc.enable()
