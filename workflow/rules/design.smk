# Algorithm 2. Each checkpoint chooses what is simulated next.


checkpoint start:
    """The analytic first size, n0."""
    input:
        outdated=session.force_outdated,
    output:
        plan=session.path(layout.STEP.format(step=0)),
    log:
        session.log("start"),
    localrule: True
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        script=session.script("start"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule simulate:
    """One shard. Its path holds all that it depends on, so it has no input and is never stale."""
    output:
        shard=session.path(layout.SHARD),
    log:
        session.log("simulate/{scenario}.{digest}-{purpose}-n{n}-{start}-{stop}"),
    resources:
        mem_mb=simulation_memory,
        runtime=simulation_time,
    params:
        script=session.script("simulate"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} {wildcards.scenario} {wildcards.purpose} {wildcards.n} {wildcards.start} {wildcards.stop} 2>{log:q}"


checkpoint second_size:
    """The second size, n1, by the slopes of Theorem 1."""
    input:
        before=previous_step,
    output:
        plan=session.path(layout.STEP.format(step=1)),
    log:
        session.log("second_size"),
    localrule: True
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("second_size"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


checkpoint fit:
    """Choose n and γ, judge a choice by its check, or ask for more simulation."""
    input:
        before=previous_step,
    output:
        plan=session.path(layout.STEP),
    log:
        session.log("fit-{step}"),
    wildcard_constraints:
        step=r"[2-9]|[1-9]\d+",
    localrule: True
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("fit"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} {wildcards.step} 2>{log:q}"


rule lines:
    """The lines behind the chosen design."""
    input:
        plan=last_step,
    output:
        lines=session.path(layout.LINES),
    log:
        session.log("lines"),
    localrule: True
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_time,
    params:
        script=session.script("lines"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"
