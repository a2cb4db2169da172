# How sure the design is, and whether it holds.


use rule job as bootstrap with:
    """Resample the simulations for intervals on n and γ."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        resamples=session.path(outputs.BOOTSTRAP.file),


use rule job as contours with:
    """Power and type I error over a grid of n and γ."""
    input:
        lines=session.path(outputs.LINES.file),
        shards=contour_shards,
    output:
        grid=session.path(outputs.CONTOURS.file),


use rule job as confirm with:
    """The final design in every scenario, as its last check found it."""
    input:
        lines=session.path(outputs.LINES.file),
        shards=confirmation_shards,
    output:
        confirmation=session.path(outputs.CONFIRMATION.file),


use rule job as other_nulls with:
    """The type I error at other values of the control, and on a bound that has no null."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        nulls=session.path(outputs.OTHER_NULLS.file),


use rule job as control_range with:
    """The type I error over a range of true values of the control."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        rates=session.path(outputs.CONTROL_RANGE.file),


use rule job as example_trials with:
    """A few of the check's trials, followed from look to look."""
    input:
        lines=session.path(outputs.LINES.file),
        shards=confirmation_shards,
    output:
        steps=session.path(outputs.EXAMPLE_TRIALS.file),


use rule job as course with:
    """The assumed survival curves, and the enrolment and events over time."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        curves=session.path(outputs.COURSE.file),


use rule job as levels with:
    """The assumed distribution of an ordinal outcome in each arm."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        shares=session.path(outputs.LEVELS.file),


use rule job as drift with:
    """The type I error and the power as the true control drifts from its history."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        curves=session.path(outputs.DRIFT.file),


use rule job as icc_curve with:
    """The power and the type I error of a cluster trial against the true ICC."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        curve=session.path(outputs.ICC_CURVE.file),


use rule job as metrics with:
    """How far n moves with the sampling error of a file of past units."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        sizes=session.path(outputs.METRICS.file),


use rule job as width with:
    """The width of the credible interval in every scenario, and against n."""
    input:
        lines=session.path(outputs.LINES.file),
        shards=width_shards,
    output:
        widths=session.path(outputs.WIDTH.file),


use rule job as allocation with:
    """An adaptive allocation beside a fixed one, and both under a drift over time."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        rates=session.path(outputs.ALLOCATION.file),


use rule job as power_curve with:
    """The power, and the expected size, against the true effect."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        curve=session.path(outputs.POWER_CURVE.file),


use rule job as detectable with:
    """The smallest effect that has the power at a given n."""
    input:
        lines=session.path(outputs.LINES.file),
        resamples=session.path(outputs.BOOTSTRAP.file),
    output:
        effect=session.path(outputs.DETECTABLE.file),


use rule job as sensitivity with:
    """The type I error and the power under other truths and other analysis priors."""
    input:
        lines=session.path(outputs.LINES.file),
        confirmation=session.path(outputs.CONFIRMATION.file),
    output:
        rates=session.path(outputs.SENSITIVITY.file),


use rule job as posterior_check with:
    """Refit the trials nearest to γ by a slower method."""
    input:
        lines=session.path(outputs.LINES.file),
    output:
        check=session.path(outputs.POSTERIOR_CHECK.file),


use rule job as summary with:
    """The design, its intervals, its confirmation and its warnings."""
    input:
        lines=session.path(outputs.LINES.file),
        outputs=summarised_files,
    output:
        summary=report(session.path(layout.SUMMARY), category="{study}"),
