"""Studies and timings. Run one as `python -m benchmarks.NAME`; `--quick` is a smoke test."""
