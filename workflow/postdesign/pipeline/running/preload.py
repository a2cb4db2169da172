"""The imports and other start-up work that the warm process does once, for all its jobs."""

from collections.abc import Collection
from importlib import import_module


def for_designs(families: Collection[str]) -> None:
    """Import the code of a design with these families, and load any kernels that are compiled."""
    from postdesign import records
    from postdesign.families import FAMILIES, load_family
    from postdesign.outputs import OUTPUTS
    from postdesign.search.plan import plan_adapter

    for name in ("pyarrow.parquet", "postdesign.pipeline.job", "postdesign.pipeline.job_design"):
        import_module(name)
    import_module("postdesign.outputs.chain")
    for output in OUTPUTS:
        output.code()
    plan_adapter()
    for record in vars(records).values():
        if isinstance(record, type) and issubclass(record, records.Record):
            record.model_rebuild()
    names = set(families)
    loaded = [
        load_family(name, has_clusters=has_clusters)
        for name in FAMILIES.keys() & names
        for has_clusters in {False, "clusters" in names}
    ]
    if kernels := [module for family in loaded for module in family.kernels]:
        from postdesign.numerics.kernels.compiler import load_compiled

        for module in kernels:
            import_module(module)
        load_compiled()


def for_reports() -> None:
    """Import the code of the figures and the report, and load matplotlib's fonts and writers."""
    from postdesign.report.figures.canvas import warm_up

    import_module("postdesign.report.figures.catalogue")
    import_module("postdesign.report.page")
    import_module("postdesign.report.renderers.word")
    warm_up()
