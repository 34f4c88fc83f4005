from d2dpipe.cell.plan import StepPlan


def steps_of(cell):
    """The cell's analysis, the steps of its simulation, and those of each measure in turn."""
    plan = StepPlan()
    return [plan.steps[key].step for key in plan.add(cell).keys]
