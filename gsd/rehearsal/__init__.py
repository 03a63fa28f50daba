"""The real daemon in a simulated world: for the demo, the tests and the benchmarks."""
