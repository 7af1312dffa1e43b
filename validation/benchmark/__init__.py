"""Speed and memory of the estimators. Run `python -m validation.benchmark` on an otherwise idle machine."""
