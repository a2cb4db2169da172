"""What `postdesign check` says of a study, before there is a design."""

from postdesign.numerals import threshold
from postdesign.records import Description, Forecast
from postdesign.report import claims, looks, priors
from postdesign.report.phrases import listed, rate
from postdesign.report.words import as_table, assignment, goals, pace, truth


def _model_rows(study: Description) -> list[tuple[str, str]]:
    arms = "one arm" if study.allocation is None else f"{study.allocation:g} treated per control"
    if study.claims:
        arms += f" in each of {listed([each.name for each in study.claims.each])}"
    dropout = f", {100 * study.dropout:g}% dropout" if study.dropout else ""
    rows = [("Model", f"{study.family}, {arms}{dropout}")]
    rows += [("", formula) for formula in study.formulas]
    rows += [("", f"{name} ~ {value}") for name, value in study.covariates.items()]
    rows += [("Prior", study.prior_kind)]
    rows += [("", assignment(name, value)) for name, value in study.priors.items()]
    rows += priors.stated_rows(study.arm_priors)
    if study.prior_probability is not None:
        rows.append(("", f"prior P(H1) = {rate(study.prior_probability)}"))
    return [*rows, ("Posterior", study.posterior)]


def study_in_words(study: Description, forecast: Forecast) -> str:
    rows = []
    for name, model in study.models.items():
        rows += [("Endpoint", name)] * bool(name) + _model_rows(model)
    if study.claims and len(study.endpoints) > 1:
        rows.append(("Together", claims.correlations(study.claims)))
    gamma = threshold(forecast.gamma) if forecast.gamma else "γ"
    rows += [
        *claims.success_rows(study.claims, study.hypothesis, gamma),
        *(
            looks.as_stated(study.stopping, study.hypothesis, looks.unit(study.claims))
            if study.stopping
            else []
        ),
        *claims.meaning_rows(study.claims, has_looks=bool(study.stopping and study.stopping.at)),
        *([("Accrual", pace(study))] if study.accrual_rate and study.family != "survival" else []),
        *(("Truth", f"{s.name}: {truth(s)}") for s in study.scenarios),
        ("Targets", goals(study.targets, study.claims)),
        *([] if study.targets.n else [("First guess", _first_guess(forecast))]),
        ("Cost", _cost(forecast)),
    ]
    for name, model in study.models.items():
        whose = f"Endpoint '{name}': " * bool(name)
        rows += [("WARNING", whose + caution) for caution in model.cautions]
    if forecast.failure:
        rows.append(("WARNING", f"Posteriors failed in a short trial. {forecast.failure}"))
    return as_table(f"{study.title}: the study is valid", rows)


def _first_guess(forecast: Forecast) -> str:
    size = f"n = {forecast.n:,}, or {forecast.total:,} in all"
    if doubt := forecast.doubt_of_n:
        return (
            f"{size}, by a large-sample formula that ignores the prior and any spread in the "
            f"truth. It may be far off, and n cannot be forecast better: {doubt}"
        )
    return f"{size} (from a short pilot; not a design)"


def _cost(forecast: Forecast) -> str:
    design, contours = duration(forecast.seconds), duration(forecast.contour_seconds)
    if doubt := forecast.doubt_of_time:
        return (
            f"cannot be forecast, as {doubt}. Two sizes and a check at this n would take about "
            f"{design} of one core"
        )
    return (
        f"about {design} of one core for the design, at m = {forecast.replicates:,}, "
        f"and {contours} for the contours; start-up and the report come on top"
    )


def duration(seconds: float) -> str:
    for unit, size in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
