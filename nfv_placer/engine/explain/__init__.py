def explain_refusals(problem, plan, solve):
    return plan
