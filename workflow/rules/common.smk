# The inputs and resources of jobs, which depend on the sizes that earlier steps chose.

from itertools import count


wildcard_constraints:
    study=session.name_pattern,


def snapshot(wildcards):
    return session.studies[wildcards.study].snapshot


def folder(wildcards):
    return str(session.studies[wildcards.study].folder.absolute())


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


def posterior_check(wildcards):
    return session.path(layout.POSTERIOR_CHECK) if snapshot(wildcards).is_approximate else []


def result_files(wildcards):
    step, plan = final_plan(wildcards.study)
    return in_folder(wildcards.study, snapshot(wildcards).result_files(plan, step))


def simulation_memory(wildcards, attempt):
    return attempt * simulation_needs(wildcards)[0]


def simulation_time(wildcards, attempt):
    return attempt * simulation_needs(wildcards)[1]


def simulation_needs(wildcards):
    replicates = int(wildcards.stop) - int(wildcards.start)
    return snapshot(wildcards).simulation_resources(int(wildcards.n), replicates)


def analysis_memory(wildcards, attempt):
    return attempt * snapshot(wildcards).analysis_resources()[0]


def analysis_time(wildcards, attempt):
    return attempt * snapshot(wildcards).analysis_resources()[1]


def check_memory(wildcards, attempt):
    return attempt * 2500


def check_time(wildcards, attempt):
    return attempt * 60
