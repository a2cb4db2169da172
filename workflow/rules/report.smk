# What people read, and what lets them verify it.


rule describe:
    """The study in words, and its priors as curves."""
    input:
        outdated=session.force_outdated,
    output:
        priors=session.path(layout.PRIORS),
    log:
        session.log("describe"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("describe"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule figures:
    """Every figure, as PNG and PDF."""
    input:
        summary=session.path(layout.SUMMARY),
        grid=session.path(layout.CONTOURS),
        priors=session.path(layout.PRIORS),
        confirmation=session.path(layout.CONFIRMATION),
    output:
        figures=[report(session.path(name), category="{study}") for name in layout.FIGURES],
    log:
        session.log("figures"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("figures"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule report:
    """One self-contained page for a protocol."""
    input:
        summary=session.path(layout.SUMMARY),
        grid=session.path(layout.CONTOURS),
        priors=session.path(layout.PRIORS),
        figures=rules.figures.output.figures,
    output:
        page=report(session.path(layout.REPORT), category="{study}"),
        study=session.path(layout.STUDY),
    log:
        session.log("report"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("report"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"


rule manifest:
    """What made the result, and a checksum of each of its files."""
    input:
        results=result_files,
    output:
        manifest=session.path(layout.MANIFEST),
    log:
        session.log("manifest"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("manifest"),
        folder=folder,
    shell:
        "{params.script} {params.folder:q} 2>{log:q}"
