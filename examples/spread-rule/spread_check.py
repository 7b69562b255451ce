"""The check of the rule. It reads only the plan, and shares no code with the rule."""


def check(policy, service, placement, infrastructure):
    sites = sorted({placement.vnfs[name].site for name in policy.targets})
    if len(sites) < policy.properties["min_sites"]:
        yield f"needs {policy.properties['min_sites']} sites, and uses only {', '.join(sites)}"
