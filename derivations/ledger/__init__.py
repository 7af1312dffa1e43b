"""The generator of docs/equations.md, docs/errata.md and the data behind `rkm explain`."""
