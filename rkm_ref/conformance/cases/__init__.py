"""What is asked of an implementation: recipes, their certified values, and sets of cases on disk."""
