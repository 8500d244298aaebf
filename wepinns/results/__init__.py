"""What a run leaves: its folder, solution, errors, diagnostics, figures and report."""
