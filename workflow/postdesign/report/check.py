"""What `postdesign check` says of a study, before there is a design."""

from postdesign.records import Description, Forecast
from postdesign.report.document import LabelledRow, LabelledRows
from postdesign.report.renderers.text import as_text
from postdesign.report.sentences import clusters, priors, stopping, units, width
from postdesign.report.sentences.claims import Wording, wording_of
from postdesign.report.sentences.claims.models import outcome_rows
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import abridged, rate
from postdesign.report.sentences.study import accrual, assignment, goals, truth


def study_in_words(study: Description, forecast: Forecast) -> str:
    """Return a valid study as text, with a first guess at n and at the time to design it."""
    wording = wording_of(study)
    rows: list[LabelledRow] = []
    for name, model in study.models.items():
        rows += wording.models.heading_rows(name)
        rows += _model_rows(model, wording)
    rows += wording.models.correlation_rows()
    if study.targets.has_test:
        rows += _rule_rows(study, forecast, wording)
    else:
        rows.append(width.estimated(study.hypothesis, wording.models.for_each_arm))
    if study.accrual_rate and study.family != "survival":
        rows.append(("Accrual", accrual(study)))
    rows += [("Truth", f"{s.name}: {truth(s)}") for s in study.scenarios]
    rows.append(("Targets", goals(study.targets, wording)))
    if not study.targets.n:
        rows.append(("First guess", _first_guess(study, forecast)))
    elif forecast.clusters:
        rows.append(("Size", _size(study, forecast)))
    if forecast.dates:
        rows.append(("Duration", _duration_of_trial(study, forecast)))
    rows.append(("Cost", _cost(forecast)))
    rows += [("WARNING", warning) for warning in study_warnings(study, forecast)]
    return as_text([LabelledRows(rows, f"{study.title}: the study is valid")])


def _rule_rows(study: Description, forecast: Forecast, wording: Wording) -> list[LabelledRow]:
    """Give the rule for success, any rules for stopping, and what the rates count."""
    gamma = criterion_of(study.hypothesis).level(forecast.gamma) if forecast.gamma else "γ"
    return [
        *wording.rules.rows(study.hypothesis, gamma),
        *stopping.stated_rows(study),
        *wording.success.meaning_rows(has_looks=bool(study.stopping and study.stopping.at)),
    ]


def study_warnings(study: Description, forecast: Forecast) -> list[str]:
    """Return what is valid in a study but may not be meant, and any failure in its pilot."""
    wording = wording_of(study)
    warnings = [
        wording.models.on_endpoint(name) + caution
        for name, model in study.models.items()
        for caution in model.cautions
    ]
    if forecast.failure:
        warnings.append(f"Posteriors failed in a short trial. {forecast.failure}")
    return warnings


def _model_rows(study: Description, wording: Wording) -> list[LabelledRow]:
    """Give one model, its analysis prior and the method for its posterior."""
    ratio = study.allocation
    arms = "one arm" if ratio is None else wording.models.allocation_in_brief(ratio)
    dropout = f", {100 * study.dropout:g}% dropout" if study.dropout else ""
    if study.clustering and study.clustering.steps:
        arms = "a stepped wedge"
    rows = [*outcome_rows(study.about), ("Model", f"{study.family}, {arms}{dropout}")]
    if layout := study.clustering:
        n = units.meaning_of_n(study.about, layout)
        rows.append(("", f"{clusters.layout(study.about, layout)}; n counts the {n}"))
    if study.about.arms:
        rows.append(("Arms", "; ".join(f"{k}: {label}" for k, label in study.about.arms.items())))
    rows += [("", formula) for formula in study.formulas]
    rows += [("", f"{name} ~ {value}") for name, value in study.covariates.items()]
    rows += [("Prior", study.prior_kind)]
    rows += [("", assignment(name, value)) for name, value in study.priors.items()]
    rows += priors.stated_rows(study)
    if study.prior_probability is not None:
        rows.append(("", f"prior P(H1) = {rate(study.prior_probability)}"))
    return [*rows, ("Posterior", study.posterior)]


def _size(study: Description, forecast: Forecast) -> str:
    """Give n, and the subjects and any clusters that it makes in all."""
    if not forecast.clusters:
        return f"n = {forecast.n:,}, or {forecast.total:,} in all"
    both = f"{forecast.clusters:,} {study.about.clusters} and {study.about.count(forecast.total)}"
    return f"n = {forecast.n:,}, or {both} in all"


def _first_guess(study: Description, forecast: Forecast) -> str:
    """Give the forecast of n, and say how far it can be trusted."""
    size = _size(study, forecast)
    if doubt := forecast.doubt_of_n:
        return (
            f"{size}, by a large-sample formula that ignores the prior and any spread in the "
            f"truth. It may be far off, and n cannot be forecast better: {doubt}"
        )
    return f"{size} (from a short pilot; not a design)"


def _duration_of_trial(study: Description, forecast: Forecast) -> str:
    """Say how long a trial of the forecast size runs, and when its looks come."""
    *looks, end = (float(f"{date:.3g}") for date in forecast.dates)
    about = "" if study.targets.n and study.family != "survival" else "about "
    if not looks:
        return about + study.about.duration(end)
    dates = abridged(list(map(study.about.date, looks)))
    return f"up to {about}{study.about.duration(end)}, with a look at {dates}"


def _cost(forecast: Forecast) -> str:
    """Give the forecast of the computing time, or say why there is none."""
    design, contours = _duration(forecast.seconds), _duration(forecast.contour_seconds)
    if doubt := forecast.doubt_of_time:
        return (
            f"cannot be forecast, as {doubt}. Two sizes and a check at this n would take about "
            f"{design} of one core"
        )
    further = f", and {contours} for the contours" if forecast.contour_seconds else ""
    return (
        f"about {design} of one core for the design, at m = {forecast.replicates:,}{further}; "
        "start-up and the report come on top"
    )


def _duration(seconds: float) -> str:
    """Write a time in the largest unit of which it has two, and never as less than 2 seconds."""
    for unit, size in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
