# The functions that give the rules their inputs, resources and commands.
# Most inputs depend on the sizes that earlier steps of the search chose, so they are known only
# once those steps have run. A shard is one file of simulated trials.

from itertools import count

snapshot = session.snapshot


def in_folder(study, names):
    """Return the paths of these files in a study's folder of results."""
    return [session.path(name, study) for name in names]


def plan_after(study, step):
    """Return the plan that a step of the search wrote, once its checkpoint has run."""
    if step < 2:
        (checkpoints.start, checkpoints.second_size)[step].get(study=study)
    else:
        checkpoints.fit.get(study=study, step=step)
    return session.studies[study].plan(step)


def final_plan(study):
    """Return the number of the search's last step and its plan, once the search has ended."""
    plans = ((step, plan_after(study, step)) for step in count())
    return next((step, plan) for step, plan in plans if plan["is_final"])


def previous_step(wildcards):
    """Return the file of the step before this one, and the shards that its plan asks for."""
    step = int(wildcards.get("step", 1)) - 1
    shards = snapshot(wildcards).design_shards(plan_after(wildcards.study, step))
    return in_folder(wildcards.study, [layout.STEP.format(step=step), *shards])


def last_step(wildcards):
    """Return the file of the search's last step, which holds the final plan."""
    return session.path(layout.STEP.format(step=final_plan(wildcards.study)[0]), wildcards.study)


def confirmation_shards(wildcards):
    """Return the shards of the final design's check, in every scenario of the study."""
    _, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).confirmation_shards(plan))


def width_shards(wildcards):
    """Return the shards of the last check of the intervals' width, in every scenario."""
    _, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).width_shards(plan))


def contour_shards(wildcards):
    """Return the shards that are simulated only to draw the contours."""
    _, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).contour_shards(plan))


def summarised_files(wildcards):
    """Return the files of the outputs that the summary is made from."""
    return in_folder(wildcards.study, snapshot(wildcards).summarised_files)


def reported_files(wildcards):
    """Return the files of the outputs that the report is made from, beside the summary."""
    return in_folder(wildcards.study, snapshot(wildcards).reported_files)


def figure_sources(wildcards):
    """Return the files that one figure is drawn from."""
    return in_folder(wildcards.study, layout.FIGURE_SOURCES[wildcards.figure])


def figure_files(wildcards):
    """Return the PNG file of each figure in the study's report."""
    names = snapshot(wildcards).figure_names
    return in_folder(
        wildcards.study, [layout.FIGURE.format(name=n, extension="png") for n in names]
    )


def result_files(wildcards):
    """Return every file that must exist before the manifest is written."""
    step, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).result_files(plan, step))


def outcome(wildcards):
    """Return the summary of a sweep's combination, or the last step if it found no design."""
    step, plan = final_plan(wildcards.study)
    name = layout.STEP.format(step=step) if "no_design" in plan else layout.SUMMARY
    return session.path(name, wildcards.study)


def needs(wildcards, rulename):
    """Return the megabytes and the minutes that a rule's job needs."""
    frozen = snapshot(wildcards)
    if rulename == "simulate":
        replicates = int(wildcards.stop) - int(wildcards.start)
        return frozen.simulation_resources(int(wildcards.n), replicates)
    if rulename == "sweep_group":
        return frozen.analysis_resources()[0] + 500, 240
    work = outputs.BY_RULE[rulename].work if rulename in outputs.BY_RULE else Work.LIGHT
    if work is Work.READS_TRIALS or rulename in ("second_size", "fit"):
        return frozen.analysis_resources()
    if work is Work.SIMULATES_MANY:
        return frozen.what_if_resources(session.studies[wildcards.study].chosen_n())
    if work is Work.SIMULATES_FEW:
        return 2500, 60
    return (1500 if rulename == "start" else 600), 10


# The resources of a study's jobs. A job that is retried gets a multiple of its first allowance.
NEEDS = {
    "mem_mb": lambda wildcards, attempt, rulename: attempt * needs(wildcards, rulename)[0],
    "runtime": lambda wildcards, attempt, rulename: attempt * needs(wildcards, rulename)[1],
}


def folder(wildcards):
    """Return the absolute path of the folder whose snapshot a job reads."""
    return str(session.workspace(wildcards).folder.absolute())


def command(*wildcards):
    """Return a shell command that passes a script the rule, the folder and these wildcards."""
    arguments = (f"{{wildcards.{name}}}" for name in wildcards)
    return " ".join(["{params.script} {params.rule} {params.folder:q}", *arguments, "2>{log:q}"])


def add_scripts_and_logs():
    """Give each rule defined so far the script of its name, and a log if it has none.

    The rules cannot inherit these from the rule `job`, whose directives do not know their names.
    """
    for each in workflow.rules:
        each.set_params(script=session.script(each.name), rule=each.name, folder=folder)
        if not each.log:
            each.log_modifier = workflow.modifier.path_modifier  # as the `log` directive does
            each.set_log(session.log(each.name))
