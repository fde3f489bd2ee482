import metapop
from metapop.cli import common


def run(
    study: common.Study,
    out: common.Out = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    settings: common.Settings = None,
    force: common.Force = False,
) -> None:
    """Simulate a study, and write its tables, figures and report."""
    common.deliver(
        lambda checkpoints: metapop.run_study(
            study,
            common.overrides(settings),
            seed=seed,
            workers=workers,
            progress=True,
            scheduler=scheduler,
            checkpoints=checkpoints,
        ),
        out,
        common.folder_name(study),
        force,
    )
