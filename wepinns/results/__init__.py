"""What a run leaves behind: its folder, solution, errors, diagnostics, figures and report."""
