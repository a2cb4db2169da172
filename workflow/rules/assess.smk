# How sure the design is, and whether it holds.


rule bootstrap:
    """Resample the simulations for intervals on n and γ."""
    input:
        lines=session.path(layout.LINES),
    output:
        resamples=session.path(layout.BOOTSTRAP),
    log:
        session.log("bootstrap"),
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("bootstrap"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule contours:
    """Power and type I error over a grid of n and γ."""
    input:
        lines=session.path(layout.LINES),
        shards=contour_shards,
    output:
        grid=session.path(layout.CONTOURS),
    log:
        session.log("contours"),
    localrule: True
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("contours"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule confirm:
    """The final design in every scenario, as its last check found it."""
    input:
        lines=session.path(layout.LINES),
        shards=confirmation_shards,
    output:
        confirmation=session.path(layout.CONFIRMATION),
    log:
        session.log("confirm"),
    localrule: True
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("confirm"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule other_nulls:
    """The type I error at other values of the control, and on a bound that has no null."""
    input:
        lines=session.path(layout.LINES),
    output:
        nulls=session.path(layout.OTHER_NULLS),
    log:
        session.log("other_nulls"),
    resources:
        mem_mb=check_memory,
        runtime=check_time,
    params:
        script=session.script("other_nulls"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule posterior_check:
    """Refit the trials nearest to γ by a slower method."""
    input:
        lines=session.path(layout.LINES),
    output:
        check=session.path(layout.POSTERIOR_CHECK),
    log:
        session.log("posterior_check"),
    resources:
        mem_mb=check_memory,
        runtime=check_time,
    params:
        script=session.script("posterior_check"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule summary:
    """The design, its intervals, its confirmation and its warnings."""
    input:
        lines=session.path(layout.LINES),
        resamples=session.path(layout.BOOTSTRAP),
        confirmation=session.path(layout.CONFIRMATION),
        nulls=session.path(layout.OTHER_NULLS),
        check=posterior_check,
    output:
        summary=report(session.path(layout.SUMMARY), category="{study}"),
    log:
        session.log("summary"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("summary"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"
