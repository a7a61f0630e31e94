"""What judges the rest: the audit, the simulators, and their confidence intervals."""
