"""What a run leaves behind: its folder, solution, errors and diagnostics."""
