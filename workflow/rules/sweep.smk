# With the config key `sweep`, each combination is a study, and the target is their table.


rule sweep_group:
    """The whole designs of some quick combinations, which share their trials in memory."""
    output:
        mark=touch(session.path(layout.GROUP_DONE)),
    log:
        session.log("sweep_group"),
    resources:
        **NEEDS,
    params:
        script=session.script("sweep_group"),
        rule="sweep_group",
        folder=folder,
    shell:
        command()


rule settled:
    """Waits for a slow combination. In one input function, each would wait for the one before."""
    input:
        outcome=outcome,
    output:
        mark=touch(session.path(layout.SETTLED)),
    localrule: True


rule sweep:
    """A row for each combination, and a plot of them."""
    input:
        outdated=session.force_outdated,
        designs=session.sweep_marks,
    output:
        files=[session.path(name) for name in layout.SWEEP_FILES],
    log:
        session.log("sweep"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("sweep"),
    shell:
        "{params.script} {output.files:q} 2>{log:q}"
