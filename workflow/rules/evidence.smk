# `snakemake paper` and `snakemake validation`. `--config reduced=True` makes either small.

from postdesign.pipeline.evidence import Evidence

REDUCED = bool(config.get("reduced"))
PAPER = Evidence.paper(session.results, reduced=REDUCED)
VALIDATION = Evidence.validation(session.results, reduced=REDUCED)


rule paper_part:
    """One of the paper's numerical studies, or one batch of its repetitions."""
    output:
        part=PAPER.part(),
    log:
        PAPER.path(".logs/{part}.log"),
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        script=session.script("paper_part"),
        reduced=REDUCED,
    shell:
        "{params.script} {output.part:q} {params.reduced} 2>{log:q}"


rule paper:
    """The paper's tables and figures, with its values beside ours."""
    input:
        parts=PAPER.every_part,
    output:
        mark=PAPER.mark,
        tables=PAPER.path("paper.md"),
        figures=[
            PAPER.path(f"example{number}_contours.{extension}")
            for number in (1, 2)
            for extension in ("png", "pdf")
        ],
    log:
        PAPER.path(".logs/paper.log"),
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    params:
        script=session.script("paper"),
    shell:
        "{params.script} {output.mark:q} {input.parts:q} 2>{log:q}"


use rule paper_part as validation_part with:
    """One design over many seeds, against its true optimum."""
    output:
        part=VALIDATION.part(),
    log:
        VALIDATION.path(".logs/{part}.log"),
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        script=session.script("validation_part"),


use rule paper as validation with:
    """The table of the validation study."""
    input:
        parts=VALIDATION.every_part,
    output:
        mark=VALIDATION.mark,
        table=VALIDATION.path("validation.md"),
        runs=VALIDATION.path("runs.parquet"),
    log:
        VALIDATION.path(".logs/validation.log"),
    params:
        script=session.script("validation"),
