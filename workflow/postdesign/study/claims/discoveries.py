"""The checks of a study that holds the false discovery rate over its endpoints: `targets.fdr`."""

from postdesign.study.conflicts import refuse_beside
from postdesign.study.schema import Settings, Targets
from postdesign.study.source import Key, Source


def check_rates(targets: Targets, source: Source) -> None:
    """Refuse a false discovery rate or a share of true effects that is alone, or makes no sense."""
    if not targets.fdr:
        if targets.share_true:
            raise source.error(
                ("targets", "share_true"), "is for targets.fdr. Add that, or remove it."
            )
        return
    if not targets.share_true:
        problem = "needs targets.share_true, the chance that an endpoint has its effect from h1."
        raise source.error(("targets", "fdr"), problem)
    if targets.fdr >= 1 - targets.share_true - 1e-9:
        raise source.error(
            ("targets", "fdr"),
            f"is met with no data, since only {1 - targets.share_true:.4g} of the endpoints have "
            "no effect. Lower it, or lower share_true.",
        )


def check_discoveries(settings: Settings, source: Source) -> None:
    """Refuse each key of one endpoint's study that cannot go with a false discovery rate."""
    targets = settings.targets
    is_stated: dict[Key, object] = {
        ("targets", "alpha"): targets.alpha,
        ("targets", "power_for"): targets.power_for,
        ("model", "treatments"): settings.model.treatments,
        ("model", "file"): settings.model.file,
        ("hypothesis", "also"): settings.hypothesis.also,
        ("truth", "others"): settings.truth.others,
        ("looks",): settings.looks,
        ("futility",): settings.futility,
    }
    histories = settings.prior.histories if settings.prior else {}
    is_stated |= {("prior", name): True for name in histories}
    refuse_beside("targets.fdr", is_stated, source)
    if len(settings.truth.h0) > 1:
        raise source.error(("truth", "h0"), "must be one scenario with targets.fdr.")
    if targets.n and targets.power:
        raise source.error(
            ("targets", "power"),
            "asks for the effect that n can detect, but the false discovery rate changes with that "
            "effect. Remove power, and sweep over the effect.",
        )
