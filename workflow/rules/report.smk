# What people read, and what lets them verify it.


use rule job as describe with:
    """The study in words, and its priors as curves."""
    input:
        outdated=session.force_outdated,
    output:
        priors=session.path(outputs.DESCRIPTION.file),


rule figures:
    """One figure, as PNG and PDF."""
    input:
        sources=figure_sources,
    output:
        figures=[
            report(session.path(file), category="{study}")
            for file in layout.figure_files(["{figure}"])
        ],
    log:
        session.log("figures/{figure}"),
    resources:
        **NEEDS,
    shell:
        command("figure")


use rule job as report with:
    """One self-contained page for a protocol, and the same as a Word file."""
    input:
        summary=session.path(layout.SUMMARY),
        outputs=reported_files,
        figures=figure_files,
    output:
        page=report(session.path(layout.REPORT), category="{study}"),
        word=session.path(layout.WORD_REPORT),
        study=session.path(layout.STUDY),


use rule job as manifest with:
    """What made the result, and a checksum of each of its files."""
    input:
        results=result_files,
    output:
        manifest=session.path(layout.MANIFEST),
