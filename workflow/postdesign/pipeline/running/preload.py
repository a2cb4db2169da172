"""What the warm process does once, so that no job need do it."""

from collections.abc import Collection
from importlib import import_module
from pkgutil import resolve_name

_KERNELS = {"proportions": "beta", "linear": "linear.batch"}
_KERNELS |= dict.fromkeys(("logistic", "counts", "survival"), "glm.batch")


def for_designs(families: Collection[str]) -> None:
    from postdesign import records
    from postdesign.models import FAMILIES
    from postdesign.stages.shared.plan import adapter

    for name in ("pyarrow.parquet", "postdesign.pipeline.job", "postdesign.pipeline.finished"):
        import_module(name)
    import_module("postdesign.stages.in_process.chain")
    adapter()
    for record in vars(records).values():
        if isinstance(record, type) and issubclass(record, records.Record):
            record.model_rebuild()
    for family in FAMILIES.keys() & set(families):
        resolve_name(FAMILIES[family])
    if kernels := [_KERNELS[family] for family in families if family in _KERNELS]:
        from postdesign.models.kernels.compiler import load_compiled

        for name in kernels:
            import_module(f"postdesign.models.kernels.{name}")
        load_compiled()


def for_reports() -> None:
    from postdesign.report.figures.canvas import warm_up
    from postdesign.report.page import templates

    import_module("postdesign.report.figures.catalogue")
    warm_up()
    for name in templates().list_templates(["html", "css"]):
        templates().get_template(name)
