"""The equation ledger and the formulas that `rkm explain` shows."""
