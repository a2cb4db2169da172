# How sure the design is, and whether it holds.


use rule job as bootstrap with:
    """Resample the simulations for intervals on n and γ."""
    input:
        lines=session.path(layout.LINES),
    output:
        resamples=session.path(layout.BOOTSTRAP),


use rule job as contours with:
    """Power and type I error over a grid of n and γ."""
    input:
        lines=session.path(layout.LINES),
        shards=contour_shards,
    output:
        grid=session.path(layout.CONTOURS),


use rule job as confirm with:
    """The final design in every scenario, as its last check found it."""
    input:
        lines=session.path(layout.LINES),
        shards=confirmation_shards,
    output:
        confirmation=session.path(layout.CONFIRMATION),


use rule job as other_nulls with:
    """The type I error at other values of the control, and on a bound that has no null."""
    input:
        lines=session.path(layout.LINES),
    output:
        nulls=session.path(layout.OTHER_NULLS),


use rule job as drift with:
    """The type I error and the power as the true control drifts from its history."""
    input:
        lines=session.path(layout.LINES),
    output:
        curves=session.path(layout.DRIFT),


use rule job as power_curve with:
    """The power, and the expected size, against the true effect."""
    input:
        lines=session.path(layout.LINES),
    output:
        curve=session.path(layout.POWER_CURVE),


use rule job as detectable with:
    """The smallest effect that has the power at a given n."""
    input:
        lines=session.path(layout.LINES),
        resamples=session.path(layout.BOOTSTRAP),
    output:
        effect=session.path(layout.DETECTABLE),


use rule job as sensitivity with:
    """The type I error and the power under other truths and other analysis priors."""
    input:
        lines=session.path(layout.LINES),
        confirmation=session.path(layout.CONFIRMATION),
    output:
        rates=session.path(layout.SENSITIVITY),


use rule job as posterior_check with:
    """Refit the trials nearest to γ by a slower method."""
    input:
        lines=session.path(layout.LINES),
    output:
        check=session.path(layout.POSTERIOR_CHECK),


use rule job as summary with:
    """The design, its intervals, its confirmation and its warnings."""
    input:
        lines=session.path(layout.LINES),
        resamples=session.path(layout.BOOTSTRAP),
        confirmation=session.path(layout.CONFIRMATION),
        nulls=session.path(layout.OTHER_NULLS),
        further=further_checks,
    output:
        summary=report(session.path(layout.SUMMARY), category="{study}"),
