"""Finding, by further runs of the program, the condition under which it fails."""
