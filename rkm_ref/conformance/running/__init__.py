"""Getting answers from an implementation, in this process, in another, or through files."""
