"""The generator of docs/evidence/equations.md, docs/reference/errata.md and the data behind `rkm explain`."""
