"""abcsubsim beside its peers, in one run on the same data: `make benchmark`. See docs/performance.md."""
