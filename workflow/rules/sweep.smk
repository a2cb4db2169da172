# With the config key `sweep`, each combination is a study, and the target is their table.


rule settled:
    """Waits for one combination. In one input function, each would wait for the one before."""
    input:
        outcome=outcome,
    output:
        mark=touch(session.path(layout.SETTLED)),
    localrule: True


rule sweep:
    """A row for each combination, and a plot of them."""
    input:
        outdated=session.force_outdated,
        designs=[session.path(layout.SETTLED, study) for study in session.studies],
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
