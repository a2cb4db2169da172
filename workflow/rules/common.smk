# The inputs and resources of jobs, which depend on the sizes that earlier steps chose.

from itertools import count

snapshot = session.snapshot


def in_folder(study, names):
    return [session.path(name, study) for name in names]


def plan_after(study, step):
    """Waits for the step's checkpoint, then reads what it decided."""
    if step < 2:
        (checkpoints.start, checkpoints.second_size)[step].get(study=study)
    else:
        checkpoints.fit.get(study=study, step=step)
    return session.studies[study].plan(step)


def final_plan(study):
    plans = ((step, plan_after(study, step)) for step in count())
    return next((step, plan) for step, plan in plans if plan["is_final"])


def previous_step(wildcards):
    """The step before, and the shards that it asked for."""
    step = int(wildcards.get("step", 1)) - 1
    shards = snapshot(wildcards).design_shards(plan_after(wildcards.study, step))
    return in_folder(wildcards.study, [layout.STEP.format(step=step), *shards])


def last_step(wildcards):
    return session.path(layout.STEP.format(step=final_plan(wildcards.study)[0]), wildcards.study)


def confirmation_shards(wildcards):
    _, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).confirmation_shards(plan))


def contour_shards(wildcards):
    _, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).contour_shards(plan))


def further_checks(wildcards):
    return in_folder(wildcards.study, snapshot(wildcards).further_checks)


def figure_sources(wildcards):
    return in_folder(wildcards.study, layout.FIGURE_SOURCES[wildcards.figure])


def figure_files(wildcards):
    names = snapshot(wildcards).figure_names
    return in_folder(
        wildcards.study, [layout.FIGURE.format(name=n, extension="png") for n in names]
    )


def result_files(wildcards):
    step, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).result_files(plan, step))


def outcome(wildcards):
    """The summary, or else the step that found there to be no design."""
    step, plan = final_plan(wildcards.study)
    name = layout.STEP.format(step=step) if "no_design" in plan else layout.SUMMARY
    return session.path(name, wildcards.study)


def needs(wildcards, rulename):
    """Megabytes and minutes."""
    frozen = snapshot(wildcards)
    if rulename == "simulate":
        replicates = int(wildcards.stop) - int(wildcards.start)
        return frozen.simulation_resources(int(wildcards.n), replicates)
    if rulename in ("second_size", "fit", "lines", "bootstrap", "contours", "confirm"):
        return frozen.analysis_resources()
    if rulename in ("power_curve", "detectable", "sensitivity"):
        return frozen.what_if_resources(session.studies[wildcards.study].chosen_n())
    if rulename in ("other_nulls", "drift", "posterior_check"):
        return 2500, 60
    return (1500 if rulename == "start" else 600), 10


NEEDS = {
    "mem_mb": lambda wildcards, attempt, rulename: attempt * needs(wildcards, rulename)[0],
    "runtime": lambda wildcards, attempt, rulename: attempt * needs(wildcards, rulename)[1],
}


def folder(wildcards):
    return str(session.workspace(wildcards).folder.absolute())


def command(*wildcards):
    """A rule's script, with the study's folder and these wildcards."""
    arguments = (f"{{wildcards.{name}}}" for name in wildcards)
    return " ".join(["{params.script} {params.folder:q}", *arguments, "2>{log:q}"])


def add_scripts_and_logs():
    """To each rule so far, by its name, which an inherited directive could not know."""
    for each in workflow.rules:
        each.set_params(script=session.script(each.name), folder=folder)
        if not each.log:
            each.log_modifier = workflow.modifier.path_modifier  # as the `log` directive does
            each.set_log(session.log(each.name))
